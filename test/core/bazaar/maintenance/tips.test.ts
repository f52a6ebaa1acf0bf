// Where a branch goes on after a crash, and the commands that are advised for the rest.
import assert from 'node:assert/strict';
import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { before, describe, test } from 'node:test';
import { Lockkeeper } from '../../../../src/core';
import { clearChoice } from '../../../../src/core/bazaar/maintenance/tip-choice';
import { followAdvice } from '../../../support/advice';
import { createBrz, plantLock } from '../../../support/brz';
import { runCli } from '../../../support/cli';
import { needs } from '../../../support/programs';
import { copyOf, emptyPack, sharedRepository, treeWithCommits } from '../../../support/repositories';

test('a choice is clear only where one candidate has evidence for it', () => {
  const cases = [
    [['recorded'], 0],
    [['tree'], 0],
    [['tree', 'head'], 0],
    [['tree', 'own head'], undefined],
    [['head', 'own head'], 1],
    [['own head', 'own head'], undefined],
    [['head'], undefined],
    [['own fork', 'head'], undefined],
    [[], undefined],
  ];
  for (const [kinds, expected] of cases) {
    const candidates = kinds.map((kind, number) => ({
      number,
      evidence: kind.split(' ').at(-1),
      isOwn: /own/.test(kind),
    }));
    assert.equal(clearChoice(candidates)?.number, expected, kinds.join());
  }
});

for (const format of ['2a', 'pack-0.92']) {
  describe(`format ${format}`, { ...needs('brz'), concurrency: 2 }, () => {
    const brz = createBrz();
    const { maintenance } = new Lockkeeper({ environment: brz.env, blocking: true });
    const repair = async (path, options?) => maintenance.repair(await maintenance.planRepair(path, options));
    const tipFile = (path) => join(path, '.bzr/branch/last-revision');
    const tipOf = (path) => readFileSync(tipFile(path), 'utf8');
    const follow = (message, start, cwd, values?) => followAdvice(message, start, { env: brz.env, cwd }, values);
    let tree, shared;
    before(async () => {
      [tree, shared] = await Promise.all([
        treeWithCommits(brz, 'tree', 4, format),
        sharedRepository(brz, 'shared', format),
      ]);
    });

    test('a lost tip gives way to its parent, and the advice makes the tree work again', async () => {
      const copy = copyOf(tree);
      const { path } = copy;
      emptyPack(copy, copy.packs[3]);
      const plan = await maintenance.planRepair(path);
      assert.match(plan.steps.at(-1), /^Move the branch \S+ to revision 3 \(ada@\S+, "change 2"\)/);
      const { report } = await maintenance.repair(plan);
      assert.equal(readFileSync(join(path, '.bzr/branch/replaced.~1~/last-revision'), 'utf8'), tipOf(tree));
      assert.deepEqual([report.ok, report.findings[0].code], [false, 'tree-basis-missing']);

      await assert.rejects(brz.commit(path));
      await follow(report.findings[0].message, 'brz repair-workingtree', path);
      assert.equal(readFileSync(join(path, 'file3'), 'utf8'), 'text 3');
      await brz.commit(path);
      assert.deepEqual([(await maintenance.check(path)).ok, tipOf(path).split(' ')[0]], [true, '4']);
    });

    test("a branch is not moved under another's lock", async () => {
      const { path } = copyOf(tree);
      writeFileSync(tipFile(path), '');
      plantLock(join(path, '.bzr/branch/lock'));
      await assert.rejects(repair(path), { code: 'lock-contention' });
      assert.equal(tipOf(path), '');
    });

    test('after an uncommit the candidates are listed, and only --tip moves the branch', async () => {
      const { path } = copyOf(tree);
      await brz.run(['uncommit', '--force'], path);
      const wanted = tipOf(path);
      writeFileSync(tipFile(path), '');
      const refused = await runCli(['repair', '--yes', path], brz);
      assert.match(
        refused.stderr,
        /repair --tip REVISION-ID [^]*revision 4 \(\S+ "change 3"\); revision 3 \(\S+ "change 2"\)/,
      );
      const mistyped = await runCli(['repair', '--yes', '--tip', 'other', path], brz);
      assert.deepEqual([refused.status, mistyped.status, tipOf(path)], [1, 1, '']);
      const chosen = await runCli(['repair', '--yes', '--tip', wanted.trim().split(' ')[1], path], brz);
      assert.deepEqual([chosen.status, tipOf(path)], [0, wanted]);
      await brz.commit(path);
    });

    test('the advised --tip moves just the colocated branch that it names', async () => {
      const { path } = copyOf(tree);
      const create = `
home = controldir.ControlDir.open(sys.argv[1])
for name in 'one', 'side/two': home.create_branch(name=name).pull(home.open_branch())`;
      await brz.script(create, path);
      const files = ['one', 'side/two'].map((name) => join(path, '.bzr/branches', name, 'last-revision'));
      for (const file of files) writeFileSync(file, '');
      const { stderr } = await runCli(['repair', '--yes', path], brz);
      const [, place] = /--tip REVISION-ID (\S+two)"/.exec(stderr);
      await runCli(['repair', '--yes', '--tip', tipOf(path).trim().split(' ')[1], place], brz);
      assert.deepEqual(
        files.map((file) => readFileSync(file, 'utf8')),
        ['', tipOf(path)],
      );
    });

    test('a hole below the tip moves nothing, and the advice fills it from another copy', async () => {
      const copy = copyOf(tree);
      rmSync(copy.file(`packs/${copy.packs[1]}.pack`));
      const [{ branch, candidates }] = (await maintenance.planRepair(copy.path)).choices;
      const { report, savedIn } = await repair(copy.path, { tips: { [branch]: candidates[0].revision } });
      const [, lost] = /revision 2 \((\S+)\)/.exec(report.findings[0].message);
      assert.equal(readFileSync(new URL(`${savedIn}/missing-revisions.txt`), 'utf8'), `${lost}\n`);
      assert.equal(tipOf(copy.path), tipOf(tree));
      await follow(report.findings[0].message, 'brz fetch-ghosts', copy.path, { COPY: tree });
      assert.equal((await maintenance.check(copy.path)).ok, true);
      await brz.run(['branch', copy.path, `${copy.path}-out`]);
    });

    test("in a shared repository each branch gets its own head, and never a neighbour's", async () => {
      const { path } = copyOf(shared);
      for (const name of ['trunk', 'feature', 'behind']) writeFileSync(tipFile(join(path, name)), '');
      const plan = await maintenance.planRepair(join(path, 'trunk'));
      const { report } = await maintenance.repair(plan);
      assert.deepEqual(
        ['trunk', 'feature', 'behind'].map((name) => tipOf(join(path, name))),
        [tipOf(join(shared, 'trunk')), tipOf(join(shared, 'feature')), ''],
      );
      assert.deepEqual([report.ok, plan.choices.map(({ branch }) => branch)], [false, [`file://${path}/behind`]]);
    });

    test('a lost merged revision is damage, although it looks like a ghost', async () => {
      const copy = copyOf(shared);
      const merged = copy.packs[2];
      for (const folder of ['packs', 'indices'])
        for (const name of readdirSync(copy.file(folder))) if (name.startsWith(merged)) rmSync(copy.file(folder, name));
      rmSync(copy.file('pack-names'));
      const { report } = await repair(copy.path);
      assert.match(report.findings[0].message, /trunk lacks a revision that it merged/);
      await assert.rejects(brz.run(['export', `${copy.path}-out`, join(copy.path, 'trunk')]));
    });

    if (format !== '2a')
      test('deltas against a lost revision are damage, and the advice gives a branch that can be packed', async () => {
        // A small inventory is stored whole.
        const copy = copyOf(await treeWithCommits(brz, 'longer', 9, format));
        await brz.run(['uncommit', '--force', '-r', '5'], copy.path);
        emptyPack(copy, copy.packs[6]);
        const { ok, findings } = (await repair(copy.path)).report;
        assert.deepEqual([ok, findings[0].code], [false, 'delta-base-missing']);
        await assert.rejects(brz.run(['pack'], copy.path));
        await follow(findings[0].message, 'brz branch', brz.folder, { BRANCH: copy.path, NEW: `${copy.path}-new` });
        await brz.commit(`${copy.path}-new`);
        await brz.run(['pack'], `${copy.path}-new`);
      });

    test('a real ghost is no damage', async () => {
      const { path, file } = copyOf(tree);
      await brz.script(
        'tree = workingtree.WorkingTree.open(sys.argv[1])\ntree.add_parent_tree_id(b"ghost")\ntree.commit("x")',
        path,
      );
      rmSync(file('pack-names'));
      assert.equal((await repair(path)).report.ok, true);
    });
  });
}
