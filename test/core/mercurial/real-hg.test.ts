import assert from 'node:assert/strict';
import { readdirSync, renameSync } from 'node:fs';
import { hostname } from 'node:os';
import { join, relative } from 'node:path';
import { describe, test } from 'node:test';
import { fileURLToPath } from 'node:url';
import { Lockkeeper } from '../../../src/core';
import { listJson, runCli } from '../../support/cli';
import { createHg } from '../../support/hg';
import { needs } from '../../support/programs';
import { startSshd } from '../../support/servers/sshd';

describe('locks of the real hg', needs('hg'), () => {
  const hg = createHg();
  const keeper = new Lockkeeper({ environment: hg.env });
  async function listed(location, options = {}) {
    const { locks, errors } = await keeper.list([location], options);
    assert.deepEqual(errors, []);
    return locks.map(({ url, kind }) => `${kind} ${relative(hg.folder, fileURLToPath(url))}`);
  }

  test('paused in an editor it is alive and refused; once killed it is broken, and hg commits', async (t) => {
    const tree = await hg.init('edited');
    const holder = await hg.pauseInEditor(tree);
    t.after(holder.kill);
    const summary = async () =>
      (await listJson([tree], hg)).locks.map((lock) => [
        lock.system,
        lock.kind,
        lock.liveness,
        lock.holder.host,
        lock.holder.pid,
      ]);
    const both = (liveness) =>
      ['repository', 'tree'].map((kind) => ['mercurial', kind, liveness, hostname(), holder.pid]);
    assert.equal((await runCli(['break', '--yes', tree], hg)).status, 1);
    assert.deepEqual(await summary(), both('alive'));

    await holder.kill();
    assert.deepEqual(await summary(), both('dead'));
    const { status, stdout, stderr } = await runCli(['break', '--yes', tree], hg);
    assert.equal(status, 0, stderr);
    assert.doesNotMatch(stdout + stderr, /hg recover/);
    assert.deepEqual(
      readdirSync(join(tree, '.hg'), { recursive: true }).filter((name) => /lock$|broken/.test(name)),
      [],
    );
    await hg.commit(tree);
  });

  test('--force breaks the one live lock that is named', async (t) => {
    const tree = await hg.init('forced');
    t.after((await hg.pauseInEditor(tree)).kill);
    assert.equal((await runCli(['break', '--yes', '--force', join(tree, '.hg/wlock')], hg)).status, 0);
    assert.deepEqual(await listed(tree), ['repository forced/.hg/store/lock']);
  });

  for (const [name, lockPath, ...format] of [
    ['modern', 'store/lock'],
    ['storeless', 'lock', '--config', 'format.usestore=no'],
  ]) {
    test(`${name}: a break after a killed transaction advises the recovery that hg needs`, async () => {
      const tree = await hg.init(name, ...format);
      await (await hg.pauseInTransaction(tree)).kill();
      assert.deepEqual(await listed(tree), [`repository ${name}/.hg/${lockPath}`, `tree ${name}/.hg/wlock`]);
      for (const lock of (await keeper.list([tree])).locks)
        assert.match((await keeper.breakLock(lock)).advice, /Run "hg recover"/);
      await assert.rejects(hg.commit(tree), /abandoned transaction/);
      await hg.run(['recover', '--verify'], tree);
      await hg.commit(tree);
    });
  }

  test("a share shows its source's store lock, and the source's wlock only if bookmarks are shared", async () => {
    const source = await hg.init('shares/source');
    const shares = { absolute: [], relative: ['--relative'], marks: ['--bookmarks'] };
    for (const [name, flags] of Object.entries(shares)) await hg.run(['share', ...flags, source, `shares/${name}`]);
    await (await hg.pauseInEditor(source)).kill();
    const [store, wlock] = ['repository shares/source/.hg/store/lock', 'tree shares/source/.hg/wlock'];
    const at = (name) => join(hg.folder, 'shares', name);
    assert.deepEqual(await Promise.all(Object.keys(shares).map((name) => listed(at(name)))), [
      [store],
      [store],
      [store, wlock],
    ]);

    await (await hg.pauseInEditor(at('relative'))).kill();
    assert.deepEqual(await listed(at(''), { recursive: true }), ['tree shares/relative/.hg/wlock', store, wlock]);
    const { locks } = await keeper.list([at('relative')]);
    assert.deepEqual(
      locks.map((lock) => fileURLToPath(lock.repository)),
      [source, source],
    );

    renameSync(source, at('moved'));
    const after = await keeper.list([at('relative')]);
    assert.deepEqual(
      [after.locks.map(({ kind }) => kind), after.errors.map(({ code }) => code)],
      [['tree'], ['no-repository']],
    );
  });

  test("over sftp, a share's locks are listed and broken", needs('ssh'), async (t) => {
    const sshd = await startSshd();
    t.after(sshd.stop);
    const remote = new Lockkeeper({ environment: sshd.env });
    t.after(() => remote.close());
    const share = join(sshd.home, 'share');
    await hg.run(['share', '--relative', await hg.init('served'), share]);
    const holder = await hg.pauseInTransaction(share);
    await holder.kill();

    const { locks, errors } = await remote.list([sshd.url('sftp', '/~/share')]);
    assert.deepEqual(errors, []);
    assert.deepEqual(locks.map((lock) => [lock.kind, lock.holder.pid]).sort(), [
      ['repository', holder.pid],
      ['tree', holder.pid],
    ]);
    for (const lock of locks) {
      assert.equal((await remote.breakLock({ ...lock, fingerprint: 'stale' })).outcome, 'changed');
      const { outcome, advice } = await remote.breakLock(lock);
      assert.equal(outcome, 'broken');
      if (lock.kind === 'repository') assert.match(advice, /Run "hg recover"/);
    }
    assert.deepEqual(await listed(share), []);
    await hg.run(['recover', '--verify'], share);
    await hg.commit(share);
  });
});
