import assert from 'node:assert/strict';
import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { Lockkeeper } from '../../../src/core';
import { createHg } from '../../support/hg';
import { needs } from '../../support/programs';

test('.break locks keep hg from clearing dead locks, until they are broken', needs('hg'), async () => {
  const hg = createHg();
  const tree = await hg.init('a');
  await (await hg.pauseInEditor(tree)).kill();
  const planted = ['store/lock.break', 'wlock.break', 'wlock.break.break'];
  for (const path of planted) symlinkSync('gone/1:1', join(tree, '.hg', path));
  await assert.rejects(hg.commit(tree), /timed out waiting for lock/);

  const keeper = new Lockkeeper({ environment: hg.env });
  assert.deepEqual(
    (await keeper.list([tree])).locks.map(({ kind, name }) => [kind, name]),
    [
      ['repository', null],
      ['repository', 'lock.break'],
      ['tree', null],
      ['tree', 'wlock.break'],
      ['tree', 'wlock.break.break'],
    ],
  );
  for (const path of planted.reverse()) {
    const [lock] = (await keeper.locksAt(join(tree, '.hg', path))).locks;
    assert.deepEqual([lock.holder.host, lock.liveness], ['gone', 'unknown']);
    assert.equal((await keeper.breakLock(lock)).outcome, 'broken');
  }
  await hg.commit(tree);
});
