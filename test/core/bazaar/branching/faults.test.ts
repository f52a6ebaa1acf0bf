import assert from 'node:assert/strict';
import { existsSync } from 'node:fs';
import { before, test } from 'node:test';
import { LockkeeperError } from '../../../../src/core';
import { branchingWorld } from '../../../support/branching';
import { breakAll } from '../../../support/crashes';
import { withEachFault } from '../../../support/faults';

const { brz, keeper, at, run, commits, copy, sprout, push, describe, tipOf, assertSound } = branchingWorld();
const isRename = (name) => /^(rename|replace)/.test(name);
let serial = 0;

// `far` has two packs and eight revisions, so that the push of two more is followed by an autopack.
before(() =>
  run(
    ['init -q t', ...commits('t', 7), 'branch -q --no-tree t far', ...commits('t'), 'push -q -d t far'],
    [...commits('t', 2), 'tag -q -d t v1'],
  ),
);

async function settle(work, fault) {
  fault.arm();
  return work().catch(async (error) => {
    assert.ok(error instanceof LockkeeperError, error);
    if (fault.kind !== 'kill') await error.hold?.release();
  });
}

test('after a kill at any rename of a push, the target is sound and the next push works', async () => {
  const trials = await withEachFault(
    brz.env,
    async ({ branching }, fault) => {
      const target = `far${++serial}`;
      copy('far', target);
      const pushed = await settle(() => branching.push(at('t'), at(target)), fault);
      assert.ok([tipOf('t'), tipOf(pushed ? 't' : 'far')].includes(tipOf(target)));
      await breakAll(keeper, at(target));
      if (tipOf(target) !== tipOf('t')) {
        copy(target, `${target}-again`);
        await push('t', `${target}-again`);
        assert.equal(tipOf(`${target}-again`), tipOf('t'));
      }
      await assertSound(target);
    },
    isRename,
    ['kill'],
  );
  assert.ok(trials > 20);
});

test('after a fault or a kill at any rename of a sprout, there is a whole branch, or room for another try', async () => {
  const expected = await describe('t');
  const trials = await withEachFault(
    brz.env,
    async ({ branching }, fault) => {
      const target = `new${++serial}`;
      const sprouted = await settle(() => branching.sprout(at('t'), at(target)), fault);
      if (fault.kind !== 'kill') assert.equal(existsSync(at(target)), sprouted !== undefined);
      if (!sprouted) await sprout('t', target);
      if (fault.kind !== 'kill') return;
      assert.deepEqual(await describe(target), expected);
      await assertSound(target);
    },
    isRename,
    ['failure', 'kill'],
  );
  assert.ok(trials > 20);
});

test("pushes and sprouts beside Breezy's commits in one shared repository lose nothing", async () => {
  await run('init-shared-repo -q s', 'init -q s/busy', 'init -q feed');
  const steps = Array.from({ length: 6 }, (_, index) => `step${index}`);
  for (const step of steps) await run(commits('feed'), `branch -q --no-tree feed ${step}`);
  const committing = run(commits('s/busy', 12));
  for (const step of steps) {
    await push(step, 's/pushed');
    await sprout('s/busy', `${step}-seen`, { tree: false });
  }
  await committing;
  assert.deepEqual([await run('revno s/busy'), tipOf('s/pushed')], ['12\n', tipOf('feed')]);
  assert.equal((await describe('s/pushed')).testaments.length, 18);
  for (const name of ['s/pushed', 'step5-seen']) await assertSound(name);
});
