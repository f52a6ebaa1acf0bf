// Trees of histories that real Breezy made, beside the trees that Breezy writes of them.
import assert from 'node:assert/strict';
import { lstatSync, readdirSync, readFileSync, readlinkSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { Lockkeeper } from '../../../../src/core/lockkeeper';
import { createBrz } from '../../../support/brz';
import { needs } from '../../../support/programs';
import { scratchFolder, writeFiles } from '../../../support/scratch';

const formats = ['2a', 'pack-0.92', 'rich-root-pack', 'pack-0.92-subtree', '1.14'];

const rules = `
[name exact.txt]
[name *.txt "with space" top/*.c ./anchored RE:.*\\.r[ex]+]
eol = crlf
[name **/deep/?.h [xy].in]
eol = native
`;

const makeHistories = String.raw`
import os
from breezy.bzr import inventory
def new(name, format='2a'):
  return controldir.ControlDir.create_standalone_workingtree(name, format=controldir.format_registry.make_controldir(format))
def put(tree, files):
  for name, text in files.items():
    os.makedirs(os.path.dirname(tree.abspath(name)), exist_ok=True)
    with open(tree.abspath(name), 'wb') as file: file.write(text)
  tree.smart_add([tree.basedir])
for format in sys.argv[1:]:
  tree = new(format, format)
  tree.controldir.sprout(format + '-empty')
  for name in ['empty', 'a/b', 'a-b', 'a b']: os.makedirs(tree.abspath(name))
  os.symlink("a/ü'", tree.abspath('link')); os.symlink('..', tree.abspath('a/up'))
  put(tree, {'a/b/é&"<😀\t>': b'no end', 'a-b/x': b'', 'a b/\uffee': b'\0\r\n\xff', 'a b/😀': b'\n', 'run': b'1\n2\n', 'RUN': b'3'})
  # More than one page holds.
  if format == '2a': put(tree, {'many/%s%d' % ('n' * 150, n): b'%d' % n for n in range(400)})
  os.chmod(tree.abspath('run'), 0o755)
  tree.commit('one')
  put(tree, {'run': b'1\nnew\n2'}); tree.rename_one('a-b', 'a.b')
  if format.endswith('subtree'): tree.add_reference(new(format + '/nested', format))
  tree.commit('two')
  for name in [format, format + '-empty']: branch.Branch.open(name).controldir.sprout(name + '.theirs')

tree = new('ends')
put(tree, {name: b'1\n2\n' for name in ['exact.txt', 'a/.b.txt', 'a/with space', 'top/a.c', 'top/a/b.c', 'a/top/a.c', 'anchored', 'a/anchored', 'a/b.re']})
put(tree, {'binary.txt': b'\0\n', 'a/deep/a.h': b'1\r\n', 'deep/ab.h': b'1\r\n', 'x.in': b'1\r\n', 'z.in': b'1\r\n'})
tree.commit('one')

# Breezy commits any name that it is handed, past the checks of a working tree.
repo = new('hostile').branch.repository
def forge(revision, *entries):
  with repo.lock_write(), repository.WriteGroup(repo):
    made = inventory.Inventory(b'root', revision); made.root.revision = revision
    repo.texts.add_lines((b'root', revision), [], [])
    for number, (kind, name, parent, *sha1) in enumerate(entries):
      entry = inventory.make_entry(kind, 'safe', parent, b'id%d' % number)
      entry.name, entry.revision = name, revision
      found, size, _ = repo.texts.add_lines((entry.file_id, revision), [], [b'text'] if kind == 'file' else [])
      if kind == 'file': entry.text_sha1, entry.text_size = (sha1 or [found])[0], size
      made.add(entry)
    from breezy.revision import Revision
    repo.add_revision(revision, Revision(revision, committer='a', message='m', timestamp=0, timezone=0, parent_ids=[], properties={}), made)
  hostile = controldir.ControlDir.create_branch_convenience(revision.decode(), force_new_tree=False)
  hostile.repository.fetch(repo, revision); hostile.set_last_revision_info(1, revision)
forge(b'up', ('directory', '..', b'root'), ('file', 'escaped', b'id0'))
forge(b'control', ('directory', 'a', b'root'), ('directory', '.Git', b'id0'), ('file', 'config', b'id1'))
forge(b'long', ('file', 'é' * 128, b'root'))
forge(b'wrong', ('directory', 'a', b'root'), ('file', 'good', b'root'), ('file', 'bad', b'id0', b'0' * 40))
`;

const workIn = `
for name in sys.argv[1:]:
  tree = workingtree.WorkingTree.open(name)
  with tree.lock_write():
    tree._validate()
    assert not tree.has_changes() and not list(tree.unknowns()) and not tree.conflicts(), name
    with open(tree.abspath('later'), 'w') as file: file.write('later')
    tree.add(['later']); tree.commit('later')
    assert [change.path[1] for change in tree.basis_tree().iter_changes(tree.branch.repository.revision_tree(
      tree.branch.get_rev_id(tree.branch.revno() - 1))) if change.path[1]] == ['later'], name
`;

/** All but the history, and the dirstate, in which Breezy's has times. */
function contentsOf(folder, below = '') {
  return readdirSync(join(folder, below)).flatMap((name) => {
    const [path, native] = [join(below, name), join(folder, below, name)];
    if (/^\.bzr\/(?!checkout)|\/dirstate$/.test(path)) return [];
    const stats = lstatSync(native);
    if (stats.isDirectory()) return [[path], ...contentsOf(folder, path)];
    return [[path, stats.mode, stats.isSymbolicLink() ? readlinkSync(native) : readFileSync(native, 'latin1')]];
  });
}

test('working trees', needs('brz'), async (t) => {
  const brz = createBrz();
  await brz.script(makeHistories, ...formats);
  const keeper = new Lockkeeper({ environment: brz.env });
  t.after(() => keeper.close());
  const at = (name) => join(brz.folder, name);

  await t.test('are what Breezy writes, and it finds them unchanged and commits in them', async () => {
    const names = formats.flatMap((format) => [format, `${format}-empty`]);
    for (const name of names) {
      const { warnings } = await keeper.branching.sprout(at(name), at(`${name}.ours`));
      assert.deepEqual(contentsOf(at(`${name}.ours`)), contentsOf(at(`${name}.theirs`)), name);
      assert.equal(/"nested".*empty/.test(warnings.join()), name.endsWith('subtree'));
    }
    await brz.script(workIn, ...names.filter((name) => !name.endsWith('subtree')).map((name) => `${name}.ours`));
  });

  await t.test("have the line ends that Breezy's rules ask for", async () => {
    writeFiles(brz.home, { '.config/breezy/rules': rules });
    await brz.run(['branch', 'ends', 'ends.theirs']);
    await keeper.branching.sprout(at('ends'), at('ends.ours'));
    assert.equal(readFileSync(at('ends.ours/a/.b.txt'), 'utf8'), '1\r\n2\r\n');
    assert.deepEqual(contentsOf(at('ends.ours')), contentsOf(at('ends.theirs')));
  });

  await t.test('leave nothing behind if they are refused, damaged or cancelled', async () => {
    const folder = scratchFolder();
    const cancel = new AbortController();
    const onProgress = (stage) => /^Wrote \d+ of/.test(stage) && cancel.abort();
    for (const [source, code, message, options] of [
      ['up', 'damaged', /"\.\.", which is no name.*--no-tree/],
      ['control', 'unwritable-tree', /"a\/\.Git".*--no-tree/],
      ['long', 'unwritable-tree', /too long a name.*--no-tree/],
      ['wrong', 'damaged', /damaged text of "a\/bad"/],
      ['2a', 'cancelled', /Cancelled/, { signal: cancel.signal, onProgress }],
    ]) {
      await assert.rejects(keeper.branching.sprout(at(source), join(folder, 'out'), options), { code, message });
      assert.deepEqual(readdirSync(folder), [], source);
    }
    assert.equal((await keeper.branching.sprout(at('up'), join(folder, 'out'), { tree: false })).hasTree, false);
  });
});
