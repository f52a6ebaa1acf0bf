import assert from 'node:assert/strict';
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { before, describe, test } from 'node:test';
import { Lockkeeper } from '../../../../src/core';
import { followAdvice } from '../../../support/advice';
import { heldIn, ODD, readByBreezy, sharedFamily, stateOf, unfinishedIn } from '../../../support/backups';
import { createBrz, plantLock } from '../../../support/brz';
import { needs } from '../../../support/programs';
import { contentsOf, copyOf, emptyPack, treeWithCommits } from '../../../support/repositories';

describe('Restore', { ...needs('brz'), concurrency: 2 }, () => {
  const brz = createBrz();
  const { maintenance } = new Lockkeeper({ environment: brz.env });
  const restore = async (backup) => {
    const plan = await maintenance.planRestore(backup);
    await maintenance.restore(plan);
    return [...plan.steps, ...plan.obstacles].join('\n');
  };
  const backedUp = async (original) => {
    const copy = copyOf(original);
    await maintenance.backUp(copy.path);
    return { ...copy, backup: join(copy.path, 'backup.bzr.~1~'), control: join(copy.path, '.bzr') };
  };
  let tree, shared;
  before(
    async () => ([tree, shared] = await Promise.all([treeWithCommits(brz, 'tree', 3), sharedFamily(brz, 'shared')])),
  );

  test('it deletes nothing, leaves working files and no locks, and can be undone', async () => {
    const { path, backup, control } = await backedUp(tree);
    await brz.commit(path);
    writeFileSync(join(path, 'file0'), 'unsaved work');
    const [saved, newer] = [contentsOf(backup), stateOf(control)];
    const plan = await restore(backup);
    assert.match(plan, /goes from revision 4 .* to revision 3 /);
    assert.match(plan, /1 revision that the backup lacks will be only in \.bzr\.retired\.0/);
    assert.deepEqual(
      [contentsOf(control), contentsOf(backup), stateOf(`${control}.retired.0`), heldIn(path), unfinishedIn(path)],
      [saved, saved, newer, [], []],
    );
    assert.equal(readFileSync(join(path, 'file0'), 'utf8'), 'unsaved work');
    assert.equal(await brz.run(['add', '--dry-run'], path), '');
    await restore(`${control}.retired.0`);
    assert.deepEqual([contentsOf(control), stateOf(`${control}.retired.1`)], [newer, saved]);
    await brz.commit(path);
    await brz.run(['check', path]);
  });

  test('the plan names the shelves and tags that go, and the retired copy is offered to undo it', async () => {
    const { path } = copyOf(shared);
    const trunk = join(path, 'trunk');
    const shelve = (message) => {
      writeFileSync(join(trunk, 'file0'), message);
      return brz.run(['shelve', '--all', '-m', message], trunk);
    };
    await shelve('in both');
    await shelve('dropped');
    await maintenance.backUp(path);
    rmSync(join(trunk, '.bzr/checkout/shelf/shelf-2'));
    await shelve('zoë’s');
    await brz.run(['tag', 'né'], trunk);
    await brz.run(['tag', '--force', '-r1', 'v1'], trunk);
    const plan = await restore(join(path, 'backup.bzr.~1~'));
    assert.match(plan, /shelved changes of \S+trunk will be only in \.bzr\.retired\.0: shelf 2 \("zoë’s"\)\.$/m);
    assert.match(plan, /tags of \S+trunk will be only in \.bzr\.retired\.0: né\.\nThese tags .* will move .*: v1\.$/m);
    const offered = (await maintenance.backupsOf(path)).map(({ url }) => basename(url));
    assert.deepEqual(offered.sort(), ['.bzr.retired.0', 'backup.bzr.~1~']);
    assert.match(await restore(join(path, '.bzr.retired.0')), /restore these next: \S+trunk\/\.bzr\.retired\.0\./);
    await restore((await maintenance.backupsOf(trunk))[0].url);
    await brz.run(['unshelve', '2'], trunk);
    assert.equal(readFileSync(join(trunk, 'file0'), 'utf8'), 'zoë’s');
    assert.deepEqual(await readByBreezy(brz, trunk), [[2, 'né', 'v1']]);
  });

  test('a shared repository gets its branches back, and a later branch keeps its history', async () => {
    const { path, backup } = await backedUp(shared);
    const [trunk, odd, later] = ['trunk', ODD, 'later'].map((name) => join(path, name));
    await brz.commit(trunk);
    await brz.run(['branch', trunk, later]);
    await brz.commit(later);
    await Promise.all([brz.run(['tag', '--delete', 'v1'], trunk), brz.run(['pack', '--clean-obsolete-packs', path])]);
    writeFileSync(join(trunk, '.bzr/branch/branch.conf'), '');
    rmSync(join(path, 'team'), { recursive: true });
    const plan = await restore(backup);
    assert.ok(
      plan.includes(`${later}, which is not in the backup`) && plan.includes(`Bring back the branch ${odd}.`),
      plan,
    );
    assert.deepEqual(await readByBreezy(brz, trunk, `${trunk},branch=side/one`, odd, later), [
      [2, 'v1'],
      [2, 'v1'],
      [3, 'v1'],
      [4, 'v1'],
    ]);
    assert.match(readFileSync(join(trunk, '.bzr/branch/branch.conf'), 'utf8'), /colour = blue/);
    assert.deepEqual([heldIn(path), (await maintenance.check(path)).ok], [[], true]);
    await followAdvice(plan, 'brz checkout', { env: brz.env, cwd: odd });
    assert.deepEqual(readdirSync(odd), ['.bzr', 'file0', 'file1']);
    await brz.run(['pack', path]);
    await brz.commit(later);
    await brz.run(['check', path]);
  });

  test("a later branch keeps the records that it shares with another's newer commit", async () => {
    const { path, backup } = await backedUp(shared);
    const [trunk, later] = ['trunk', 'later'].map((name) => join(path, name));
    await brz.run(['branch', trunk, later]);
    for (const place of [trunk, later]) {
      await brz.run(['mv', 'file0', 'renamed'], place);
      await brz.run(['commit', '-m', 'the same change'], place);
    }
    rmSync(join(backup, 'repository/lock'), { recursive: true });
    writeFileSync(join(backup, 'repository/lock'), '');
    await restore(backup);
    assert.equal((await maintenance.check(path)).ok, true);
    await brz.run(['branch', later, `${path}-out`]);
  });

  test('a stacked branch that may need the newer revisions is named', async () => {
    const { path, backup } = await backedUp(shared);
    await brz.commit(join(path, 'trunk'));
    await brz.run(['branch', '--stacked', 'trunk', 'on-top'], path);
    assert.match((await maintenance.planRestore(backup)).obstacles.join(), /stacked branches may need .*on-top/);
  });

  test('a later branch whose pack is damaged is named, and unchanged branches are left alone', async () => {
    const { path, backup, file, packs } = await backedUp(shared);
    const later = join(path, 'later');
    await brz.run(['branch', join(path, 'trunk'), later]);
    await brz.commit(later);
    emptyPack(
      { file },
      readdirSync(file('packs'))
        .find((name) => !packs.includes(name.slice(0, -5)))
        .slice(0, -5),
    );
    const state = contentsOf(later);
    assert.match(
      await restore(backup),
      /later is not in the backup, and needs revisions that could not be carried over/,
    );
    assert.deepEqual([contentsOf(later), existsSync(join(path, ODD, '.bzr.retired.0'))], [state, false]);
  });

  test('it works where .bzr is gone or wrecked', async () => {
    const zero = (control) =>
      Object.keys(contentsOf(control)).forEach((name) => writeFileSync(join(control, name), Buffer.alloc(50)));
    const remove = (control) => rmSync(control, { recursive: true });
    for (const wreck of [
      zero,
      remove,
      (at) => (remove(at), mkdirSync(at)),
      (at) => (remove(at), writeFileSync(at, 'x')),
    ]) {
      const { path, backup, control } = await backedUp(tree);
      wreck(control);
      assert.equal((await maintenance.backupsOf(path)).length, 1);
      await restore(backup);
      assert.deepEqual([contentsOf(control), heldIn(path)], [contentsOf(backup), []]);
    }
  });

  test('a plain copy restores, as does the backup of brz upgrade', async () => {
    const { path } = copyOf(tree);
    cpSync(join(path, '.bzr'), join(path, 'backup.bzr.~7~'), { recursive: true });
    plantLock(join(path, 'backup.bzr.~7~/branch/lock'));
    await restore(join(path, 'backup.bzr.~7~'));
    assert.deepEqual(heldIn(join(path, '.bzr')), []);
    const old = await treeWithCommits(brz, 'old', 2, 'pack-0.92');
    await brz.run(['upgrade', old]);
    assert.doesNotMatch(await restore(join(old, 'backup.bzr.~1~')), /damaged|lacks/);
    assert.match(readFileSync(join(old, '.bzr/repository/format'), 'utf8'), /pack repository format 1/);
    assert.deepEqual(await readByBreezy(brz, path, old), [[3], [2]]);
  });

  test('a lock in use refuses it, and one whose holder is dead goes to the retired copy', async () => {
    const { path, backup, control, file } = await backedUp(tree);
    const plan = await maintenance.planRestore(backup);
    const refuses = async () => {
      await assert.rejects(maintenance.planRestore(backup), { code: 'lock-contention' });
      await assert.rejects(maintenance.restore(plan), { code: 'lock-contention' });
    };
    const reader = await brz.hold('read', path);
    await refuses().finally(reader.release);
    plantLock(file('lock'));
    await refuses();
    rmSync(file('lock/held'), { recursive: true });
    const writer = await brz.hold('branch', path);
    await refuses().finally(writer.kill);
    assert.ok(!existsSync(`${control}.retired.0`));
    await maintenance.restore(plan);
    assert.deepEqual(heldIn(path), ['.bzr.retired.0/branch/lock/held']);
  });

  test('a change since the plan stops it', async () => {
    const { path, backup, control } = await backedUp(tree);
    const plan = await maintenance.planRestore(backup);
    await brz.run(['tag', 'late'], path);
    await assert.rejects(maintenance.restore(plan), /has changed since the plan/);
    assert.deepEqual([existsSync(`${control}.retired.0`), heldIn(path)], [false, []]);
  });

  test('what is no backup is refused, and a damaged one is warned of', async () => {
    const { path, backup, control, packs } = await backedUp(shared);
    mkdirSync(join(path, 'backup.bzr.~2~'));
    for (const place of [path, control, join(path, 'backup.bzr.~2~'), join(path, 'backup.bzr.~3~')])
      await assert.rejects(maintenance.planRestore(place), /not a backup|no finished backup|does not exist/);
    const pack = join(backup, `repository/packs/${packs[0]}.pack`);
    writeFileSync(pack, readFileSync(pack).fill(0, 100, 110));
    assert.match(
      (await maintenance.planRestore(backup)).obstacles[0],
      /itself damaged: packs\/\w+\.pack is damaged inside/,
    );
    for (const [manifest, code] of [
      [{ version: 2 }, 'unknown-format'],
      [{ version: 1, branches: ['../outside'] }, 'damaged'],
      ['', 'damaged'],
    ]) {
      writeFileSync(join(backup, 'lockkeeper-backup/manifest.json'), JSON.stringify(manifest));
      await assert.rejects(maintenance.planRestore(backup), { code });
    }
  });
});
