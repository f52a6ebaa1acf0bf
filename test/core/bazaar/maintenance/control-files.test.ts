// Each damaged control file stops the real Breezy, is found, and works again after the mend or the advice.
import assert from 'node:assert/strict';
import { cpSync, mkdirSync, readFileSync, rmSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { after, before, describe, test } from 'node:test';
import { Lockkeeper } from '../../../../src/core';
import { ControlDirectory } from '../../../../src/core/bazaar/control-directory';
import {
  examineBranchFiles,
  examineRepositoryFolders,
  examineTreeFiles,
} from '../../../../src/core/bazaar/maintenance/control-files';
import { limits } from '../../../../src/core/support/limits';
import { parseLocation } from '../../../../src/core/support/location';
import { LocalBackend } from '../../../../src/core/transport/local';
import { Transport } from '../../../../src/core/transport/transport';
import { followAdvice } from '../../../support/advice';
import { createBrz } from '../../../support/brz';
import { needs } from '../../../support/programs';
import { contentsOf } from '../../../support/repositories';
import { scratchFolder, writeFiles } from '../../../support/scratch';

const COMMIT = ['commit', '--unchanged', '-m', 'more'];
const REVERT = ['revert', '-r', '1'];
const FORMATS = ['2a', 'pack-0.92', '1.9', 'knit', 'dirstate-tags'];

const BUILD = `
import os
from breezy import ui
from breezy.bzr import conflicts
ui.ui_factory = ui.SilentUIFactory()
def make(name, format):
    return controldir.ControlDir.create_standalone_workingtree(name, controldir.format_registry.make_controldir(format))
def fill(tree):
    for name in 'a', 'b':
        open(tree.abspath(name), 'w').write(name)
        tree.add([name], ids=[name.encode()])
        tree.commit(name, rev_id=b'rev-' + name.encode())
        if tree.branch.supports_tags(): tree.branch.tags.set_tag('v-' + name, tree.last_revision())
    return tree
for format in sys.argv[1:]:
    make('new-' + format, format)
    fill(make(format, format))
    tree = fill(make('merging-' + format, format))
    other = tree.controldir.sprout('other-' + format).open_workingtree()
    for side in tree, other:
        open(side.abspath('a'), 'w').write(side.basedir)
        side.commit('differ', rev_id=b'ours' if side is tree else b'theirs')
    tree.merge_from_branch(other.branch)
    tree.add_pending_merge(b'ghost')
tree = workingtree.WorkingTree.open('merging-2a')
tree.add_conflicts([conflicts.DuplicateEntry('Moved existing file to', 'b.moved', 'b'), conflicts.MissingParent('Created directory', 'd')])
tree.views.set_view('part', ['a', 'b'])
tree.branch.set_parent('http://example.test/trunk')
tree.branch.set_push_location('http://example.test/a,b')
`;

/** Prints whether Breezy reads each of the contents, which come in hexadecimal. */
const PROBE = `
import json
at, path, probe, listed = sys.argv[1:]
def works(content):
    open(path, 'wb').write(bytes.fromhex(content))
    try:
        tree = workingtree.WorkingTree.open(at)
        with tree.lock_read(): eval(probe)
        return True
    except Exception: return False
print(json.dumps([works(content) for content in json.load(open(listed))]))
`;

async function examine(tree, isAtWork = async () => false) {
  const control = await ControlDirectory.open(Transport.over(new LocalBackend(), parseLocation(tree)));
  const { faults, basis } = await examineTreeFiles(control, isAtWork);
  return { control, basis, faults: [...faults, ...(await examineBranchFiles(control))] };
}

function copyOf(tree) {
  const copy = join(scratchFolder(), 'tree');
  cpSync(tree, copy, { recursive: true });
  return copy;
}

const codesOf = async (...args) => (await examine(...args)).faults.map(({ code }) => code);
const empty = (path) => writeFileSync(path, '');
const zero = (path) => writeFileSync(path, Buffer.alloc(60));
const cut = (path) => truncateSync(path, statSync(path).size - 3);
const remove = (path) => rmSync(path, { recursive: true });
const strand = (path) => writeFiles(path, { 'new-1': 'the only copy' });

describe('control files', needs('brz'), () => {
  const brz = createBrz();
  const keeper = new Lockkeeper({ environment: brz.env });
  const copy = (name) => copyOf(join(brz.folder, name));
  before(() => brz.script(BUILD, ...FORMATS));
  after(() => keeper.close());

  for (const format of FORMATS) {
    test(`sound ${format} trees have no fault, and give their basis`, async () => {
      for (const [prefix, expected] of [['new-'], ['', 'rev-b'], ['merging-', 'ours']]) {
        const { control, faults, basis } = await examine(join(brz.folder, prefix + format));
        assert.deepEqual({ faults, basis }, { faults: [], basis: expected });
        if (/\d/.test(format)) assert.deepEqual(await examineRepositoryFolders(control.root), []);
      }
    });
  }

  test('what Breezy does without is no fault', async () => {
    const tree = copy('2a');
    const optional = ['checkout/conflicts', 'checkout/views', 'branch/tags', 'branch/branch.conf', 'branch-lock'];
    for (const path of [...optional, 'repository/obsolete_packs', 'repository/lock', 'branch/lock', 'checkout/lock'])
      remove(join(tree, '.bzr', path));
    for (const name of ['limbo', 'pending-deletion']) mkdirSync(join(tree, '.bzr/checkout', name));
    const { control, faults } = await examine(tree);
    assert.deepEqual([...faults, ...(await examineRepositoryFolders(control.root))], []);
    for (const command of [REVERT, COMMIT, ['pack']]) await brz.run(command, tree);
  });

  for (const [file, probe] of Object.entries({
    'checkout/dirstate': 'list(tree.current_dirstate()._iter_entries())',
    'checkout/conflicts': 'tree.conflicts()',
    'checkout/merge-hashes': 'tree.merge_modified()',
    'checkout/views': 'tree.views.get_view_info()',
    'branch/tags': 'tree.branch.tags.get_tag_dict()',
    'branch/branch.conf': 'tree.branch.get_parent()',
  })) {
    test(`${file}, cut or zeroed from any byte, is a fault exactly when Breezy cannot read it`, async () => {
      const tree = copy('merging-2a');
      const path = join(tree, '.bzr', file);
      const whole = readFileSync(path);
      const contents = Array.from({ length: whole.length + 1 }, (_, end) => end)
        .filter((end) => end < 250 || end > whole.length - 30 || end % 11 === 0)
        .flatMap((end) => [whole.subarray(0, end), Buffer.from(whole).fill(0, end)]);
      const found = [];
      for (const content of contents) {
        writeFileSync(path, content);
        found.push((await examine(tree)).faults[0]);
      }
      const mended = found.flatMap((fault) => fault?.mend?.changes[0].data ?? []);
      const listed = join(tree, 'contents.json');
      writeFileSync(listed, JSON.stringify([...contents, ...mended].map((content) => content.toString('hex'))));
      const works = JSON.parse(await brz.script(PROBE, tree, path, probe, listed));
      assert.ok(works.includes(true) && works.includes(false));
      const wrong = contents.flatMap((content, index) =>
        works[index] === !found[index]
          ? []
          : `${works[index] ? 'false alarm' : 'missed'}: ${content.toString('latin1')}`,
      );
      assert.deepEqual(wrong, []);
      assert.ok(works.slice(contents.length).every(Boolean), 'Breezy reads what each mend writes');
    });
  }

  async function damaged(format, file, damage, command, code) {
    const tree = copy(format);
    damage(join(tree, '.bzr', file));
    await assert.rejects(brz.run(command, copyOf(tree)));
    const { findings } = await keeper.maintenance.check(tree);
    const errors = findings.filter(({ severity }) => severity === 'error');
    assert.deepEqual(
      errors.map((finding) => finding.code),
      [code],
    );
    return { tree, message: errors[0].message };
  }

  const repair = async (tree) => keeper.maintenance.repair(await keeper.maintenance.planRepair(tree));

  for (const [file, damage, command, code] of [
    ['branch/tags', cut, ['log'], 'tags-unreadable'],
    ['branch/branch.conf', zero, ['log'], 'settings-unreadable'],
    ['checkout/conflicts', empty, ['status'], 'conflicts-unreadable'],
    ['checkout/merge-hashes', empty, REVERT, 'merge-hashes-unreadable'],
    ['checkout/views', zero, ['status'], 'views-unreadable'],
    ['checkout/limbo', strand, REVERT, 'limbo'],
    ['checkout/pending-deletion', strand, REVERT, 'limbo'],
    ['repository/upload', remove, COMMIT, 'folder-missing'],
  ]) {
    test(`Repair mends ${file}`, async () => {
      const { tree } = await damaged('2a', file, damage, command, code);
      await repair(tree);
      await brz.run(command, tree);
      assert.deepEqual(await codesOf(tree), []);
      if (damage === cut) assert.match(await brz.run(['tags'], tree), /^v-a +1\n$/);
      if (damage === strand) {
        const kept = Object.keys(contentsOf(tree)).filter((path) => path.endsWith('new-1'));
        assert.equal(readFileSync(join(tree, kept[0]), 'utf8'), 'the only copy');
      }
    });
  }

  for (const [format, file, damage, code] of [
    ['2a', 'dirstate', empty, 'dirstate-unreadable'],
    ['2a', 'dirstate', (path) => truncateSync(path, 70), 'dirstate-unreadable'],
    ['pack-0.92', 'dirstate', remove, 'dirstate-unreadable'],
    ['knit', 'inventory', cut, 'inventory-unreadable'],
    ['knit', 'last-revision', empty, 'inventory-unreadable'],
  ]) {
    test(`the advice mends a ${format} tree's ${file} (${damage.name || 'cut in its header'})`, async () => {
      const { tree, message } = await damaged(format, `checkout/${file}`, damage, COMMIT, code);
      writeFileSync(join(tree, 'a'), 'uncommitted');
      const content = /Replace its content with (.*), then/.exec(message)?.[1];
      if (content) writeFileSync(join(tree, '.bzr/checkout', file), content);
      await followAdvice(message, 'brz repair-workingtree', { env: brz.env, cwd: tree });
      assert.equal(await brz.run(['status'], tree), 'modified:\n  a\n');
      await brz.run(COMMIT, tree);
      assert.deepEqual(await codesOf(tree), []);
    });
  }

  test('settings that were written by hand are left to their author, in a colocated branch too', async () => {
    const tree = copy('2a');
    await brz.script(`controldir.ControlDir.open(sys.argv[1]).create_branch(name='side')`, tree);
    for (const [content, expected] of [
      ['a = b\n[section]\nno value\n', /side.branch\.conf.*Line 3/],
      [Buffer.from('nickname = Zo\xeb\n', 'latin1'), /not in UTF-8/],
      [Buffer.from('nickname = side\n', 'utf16le'), /not in UTF-8/],
    ]) {
      writeFileSync(join(tree, '.bzr/branches/side/branch.conf'), content);
      await assert.rejects(brz.run(['log', `file://${tree},branch=side`]));
      const [{ message, mend }] = (await examine(tree)).faults;
      assert.match(message, expected);
      assert.equal(mend, undefined);
    }
  });

  test('work in progress is no fault, whether it goes on or has just ended', async () => {
    const tree = copy('2a');
    const [dirstate, limbo] = ['dirstate', 'limbo'].map((name) => join(tree, '.bzr/checkout', name));
    const whole = readFileSync(dirstate);
    assert.deepEqual(await codesOf(tree, () => assert.fail('asked about a sound tree')), []);
    cut(dirstate);
    strand(limbo);
    assert.deepEqual(await codesOf(tree), ['dirstate-unreadable', 'limbo']);
    assert.deepEqual(await codesOf(tree, async () => true), []);
    const answers = [false, true];
    assert.deepEqual(await codesOf(tree, async () => answers.shift()), []);
    const finish = async () => (writeFileSync(dirstate, whole), remove(limbo), false);
    assert.deepEqual(await codesOf(tree, finish), []);
  });

  test('a dirstate that is larger than one reply is read to its end', async () => {
    const tree = copy('2a');
    const path = join(tree, '.bzr/checkout/dirstate');
    const text = readFileSync(path, 'latin1');
    const row = text.slice(text.lastIndexOf('\0\n\0', text.length - 4) + 3);
    const more = Math.ceil(limits.replyBytes / row.length);
    const large = Buffer.from(text.replace('num_entries: 3', `num_entries: ${3 + more}`) + row.repeat(more), 'latin1');
    writeFileSync(path, large);
    assert.deepEqual(await codesOf(tree), []);
    writeFileSync(path, large.fill(0, large.length - 8192, large.length - 4096));
    assert.deepEqual(await codesOf(tree), ['dirstate-unreadable']);
  });
});
