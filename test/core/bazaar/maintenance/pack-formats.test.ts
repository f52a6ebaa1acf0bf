// Breezy reads the same records after our Pack as before, and goes on working.
import assert from 'node:assert/strict';
import { copyFileSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { before, describe, test } from 'node:test';
import { Lockkeeper } from '../../../../src/core';
import { formatNameIndex, parseIndex } from '../../../../src/core/bazaar/indices';
import { createBrz } from '../../../support/brz';
import { filesIn, pack, recordsOf } from '../../../support/packing';
import { needs } from '../../../support/programs';
import { copyOf } from '../../../support/repositories';

/** Deltas, an empty text, one without a last newline, ids beyond ASCII, a ghost, and a pack with only a signature. */
const BUILD = `
from breezy import gpg
for kind in sys.argv[2:]:
    form = controldir.format_registry.make_controldir(kind)
    tree = controldir.ControlDir.create_standalone_workingtree(f"{sys.argv[1]}/{kind}", format=form)
    for number, name in enumerate(["z", "é", "\\uff5e", "\\U0001f600"]):
        open(tree.abspath(name), "w").write(name * number)
        open(tree.abspath("log"), "a").write("a line that stays\\n" * 50 + name)
        tree.add([name], ids=[name.encode()])
        if number == 0: tree.add(["log"])
        if number == 2: tree.add_parent_tree_id(b"ghost")
        tree.commit(name, rev_id=("r" + name).encode())
    repo = tree.branch.repository
    with repo.lock_write(), repository.WriteGroup(repo): repo.sign_revision(b"rz", gpg.LoopbackGPGStrategy(None))`;

const GO_ON = `
import io
from breezy import check, log
for path in sys.argv[1:]:
    tree = workingtree.WorkingTree.open(path)
    log.show_log(tree.branch, log.LongLogFormatter(io.StringIO()), verbose=True)
    with tree.lock_read():
        result = tree.branch.repository.check()
        assert not result._report_items and not result.inconsistent_parents, result._report_items
    open(tree.abspath("log"), "a").write("more")
    tree.commit("next")
    tree.branch.repository.pack()`;

/** Lists the packs of another repository too, as two fetches at once do. */
function adoptPacks({ file }, other) {
  const lists = [file('pack-names'), join(other, '.bzr/repository/pack-names')].map((path) =>
    parseIndex(readFileSync(path), path),
  );
  for (const folder of ['packs', 'indices'])
    for (const name of filesIn(other, folder))
      copyFileSync(join(other, '.bzr/repository', folder, name), file(folder, name));
  const names = new Map(lists.flatMap(({ entries }) => entries.map(({ key: [key], value }) => [key, { key, value }])));
  writeFileSync(file('pack-names'), formatNameIndex(lists[0].format, [...names.values()]));
}

const FORMATS = [
  '2a',
  'development-subtree',
  'development5-subtree',
  '1.14-rich-root',
  '1.9',
  '1.6',
  'pack-0.92',
  'pack-0.92-subtree',
  'rich-root-pack',
];

describe('Pack', needs('brz'), () => {
  const brz = createBrz();
  brz.configure('[DEFAULT]\nrepository.fdatasync = False\ndirstate.fdatasync = False\n');
  const keeper = new Lockkeeper({ environment: brz.env });
  before(() => brz.script(BUILD, brz.folder, ...FORMATS));
  const build = (format) => join(brz.folder, format);
  const bytesOf = (path) =>
    filesIn(path, 'packs').reduce((sum, name) => sum + statSync(join(path, '.bzr/repository/packs', name)).size, 0);

  /** Each pair is an original, and the copy to pack. Breezy starts slowly, so it is given all at once. */
  async function assertPacks(...pairs) {
    for (const [, path] of pairs) {
      const { report, done } = await pack(keeper, path);
      assert.deepEqual([report.ok, report.packs, filesIn(path, 'packs').length], [true, 1, 1], path);
      assert.match(done[0], /^Combined \d+ packs of .* into one of/);
      assert.deepEqual(filesIn(path, 'upload'), []);
      assert.equal((await keeper.maintenance.check(path)).ok, true, path);
    }
    const records = await recordsOf(brz, ...pairs.flat());
    for (const [position, [, path]] of pairs.entries())
      assert.deepEqual(records[2 * position + 1], records[2 * position], path);
    return pairs.map(([, path]) => path);
  }

  test('keeps every record of every format', async () => {
    const paths = await assertPacks(...FORMATS.map(build).map((original) => [original, copyOf(original).path]));
    await brz.script(GO_ON, ...paths);
  });

  for (const format of ['2a', 'pack-0.92']) {
    test(`${format}: of what several packs have, one record is kept`, async () => {
      const original = build(format);
      const [repacked, copy] = [copyOf(original), copyOf(original)];
      await brz.run(['pack'], repacked.path);
      adoptPacks(copy, repacked.path);
      const [path] = await assertPacks([original, copy.path]);
      assert.ok(bytesOf(path) < bytesOf(repacked.path) + 100);
      await brz.script(GO_ON, path);
    });

    test(`${format}: packs that overlap in part lose nothing`, async () => {
      const original = build(format);
      const [early, late] = ['early', 'late'].map((name) => join(brz.folder, `${name}-${format}`));
      // One pack has revisions 1 to 3, and another 2 to 4.
      await brz.run(['branch', '-r3', original, early]);
      await brz.run(['branch', '-r1', original, late]);
      await brz.run(['pull', '-d', late, original]);
      const copy = copyOf(late);
      adoptPacks(copy, early);
      const both = bytesOf(copy.path);
      await assertPacks([late, copy.path]);
      assert.ok(bytesOf(copy.path) < both);
      await brz.script(GO_ON, copy.path);
    });
  }

  test('packs that disagree about a revision are refused', async () => {
    const copy = copyOf(build('1.9'));
    const other = await brz.init('other', '--format=1.9');
    await brz.script('workingtree.WorkingTree.open(sys.argv[1]).commit("x", rev_id="ré".encode())', other);
    adoptPacks(copy, other);
    const before = filesIn(copy.path, 'packs');
    await assert.rejects(pack(keeper, copy.path), /Two packs disagree about the record ré/);
    assert.deepEqual([filesIn(copy.path, 'packs'), filesIn(copy.path, 'upload')], [before, []]);
  });

  for (const format of ['2a', '1.6'])
    test(`${format}: a stacked repository keeps what it has of its base`, async () => {
      const [source, stacked] = [copyOf(build(format)).path, join(brz.folder, `stacked-${format}`)];
      await brz.run(['branch', '--stacked', build(format), stacked]);
      const grow = `
tree, stacked = workingtree.WorkingTree.open(sys.argv[1]), workingtree.WorkingTree.open(sys.argv[2])
for _ in range(2):
    open(tree.abspath("log"), "a").write("more\\n")
    tree.commit("more")
    stacked.pull(tree.branch)`;
      await brz.script(grow, source, stacked);
      const look = `
repo = repository.Repository.open(sys.argv[1])
with repo.lock_read(): print([sorted(files.keys()) for files in (repo.revisions, repo.inventories, repo.texts)])`;
      const read = () => Promise.all([brz.script(look, stacked), brz.run(['log', '-vp'], stacked)]);
      const before = await read();
      assert.equal((await pack(keeper, stacked)).report.packs, 1);
      assert.deepEqual(await read(), before);
      await brz.script(grow, source, stacked);
      await brz.run(['pack'], stacked);
    });
});
