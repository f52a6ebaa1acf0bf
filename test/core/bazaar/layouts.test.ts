// Real Breezy's locks, in every layout: seen, judged, broken, and then Breezy commits.
import assert from 'node:assert/strict';
import { cpSync, mkdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { ControlDirectory, Lockkeeper } from '../../../src/core';
import { brzUser, createBrz, plantLock } from '../../support/brz';
import { needs } from '../../support/programs';
import { writeFiles } from '../../support/scratch';

function setUp() {
  const brz = createBrz();
  const keeper = new Lockkeeper({ environment: brz.env });
  const path = (name) => join(brz.folder, name);
  const list = (name, options) => keeper.list([path(name)], options);
  async function lockPaths(name, options) {
    const { locks, errors } = await list(name, options);
    assert.deepEqual(errors, []);
    // The blocking scan takes shortcuts, and must find the same.
    const scanAll = (scanner) => scanner.list([brz.folder], { recursive: true });
    assert.deepEqual(await scanAll(new Lockkeeper({ environment: brz.env, blocking: true })), await scanAll(keeper));
    return locks.map(({ url }) => decodeURIComponent(url).replace(`file://${brz.folder}/`, ''));
  }
  return { brz, keeper, path, list, lockPaths };
}

describe('with real Breezy', { ...needs('brz'), concurrency: 2 }, () => {
  const layouts = [
    {
      title: 'a standalone tree',
      steps: ['init work'],
      kind: 'tree',
      at: 'work',
      locks: ['work/.bzr/branch/lock', 'work/.bzr/checkout/lock'],
    },
    {
      title: 'an old knit tree',
      steps: ['init --format=knit work'],
      kind: 'branch',
      at: 'work',
      locks: ['work/.bzr/branch/lock', 'work/.bzr/repository/lock'],
    },
    {
      title: 'a shared repository',
      steps: ['init-shared-repo .', 'init work'],
      kind: 'repository',
      at: '.',
      locks: ['.bzr/repository/lock'],
    },
    {
      title: 'a lightweight checkout',
      steps: ['init trunk', 'checkout --lightweight trunk work'],
      kind: 'branch',
      at: 'trunk',
      locks: ['trunk/.bzr/branch/lock'],
    },
    {
      title: "a bound branch's master",
      steps: ['init trunk', 'checkout trunk work'],
      kind: 'branch',
      at: 'trunk',
      locks: ['trunk/.bzr/branch/lock'],
    },
    {
      title: "a master's shared repository",
      steps: ['init-shared-repo srv', 'init srv/trunk', 'checkout srv/trunk work'],
      kind: 'repository',
      at: 'srv',
      locks: ['srv/.bzr/repository/lock'],
    },
    {
      title: 'a format 5 master',
      steps: ['init --format=knit trunk', 'checkout trunk work'],
      kind: 'repository',
      at: 'trunk',
      locks: ['trunk/.bzr/repository/lock'],
    },
    {
      title: 'a colocated branch',
      steps: ['init --format=development-colo work', 'switch -d work -b zoë'],
      kind: 'branch',
      at: 'work',
      locks: ['work/.bzr/branches/zoë/lock'],
    },
    { title: 'the control lock', steps: ['init work'], kind: 'control', at: 'work', locks: ['work/.bzr/branch-lock'] },
  ];
  for (const { title, steps, kind, at, locks } of layouts) {
    test(title, async (t) => {
      const { brz, keeper, path, list, lockPaths } = setUp();
      for (const step of steps) await brz.run(step.split(' '));
      assert.deepEqual(await lockPaths('work'), []);
      const holder = await brz.hold(kind, path(at));
      t.after(holder.kill);
      for (const lock of (await list('work')).locks) {
        assert.deepEqual([lock.liveness, lock.holder.pid], ['alive', holder.pid]);
        assert.match(lock.commandLine, /python3/);
      }
      await holder.kill();
      assert.deepEqual(await lockPaths('work'), locks);
      for (const lock of (await list('work')).locks) {
        assert.deepEqual([lock.liveness, lock.holder.user, lock.holder.host], ['dead', brzUser, hostname()]);
        assert.deepEqual((await keeper.locksAt(lock.url)).locks, [lock]);
        assert.equal((await keeper.breakLock(lock)).outcome, 'broken');
        assert.deepEqual(await keeper.locksAt(lock.url), { locks: [], errors: [] });
      }
      await brz.commit('work');
    });
  }

  test('the configuration lock', async () => {
    const { brz, keeper } = setUp();
    await (await brz.hold('config')).kill();
    const { locks } = await keeper.list([join(brz.home, '.config/breezy')]);
    assert.deepEqual(
      locks.map(({ kind, liveness }) => [kind, liveness]),
      [['config', 'dead']],
    );
    assert.deepEqual((await keeper.list([brz.home], { recursive: true })).locks, locks);
    assert.equal((await keeper.breakLock(locks[0])).outcome, 'broken');
    await brz.run(['config', '--scope=breezy', '-Olocks.steal_dead=False', 'a=b']);
  });

  test("a reader's dirstate lock is shown, and cannot be broken", async (t) => {
    const { brz, keeper, list } = setUp();
    const holder = await brz.hold('read', await brz.init('work'));
    t.after(holder.kill);
    const [lock, ...others] = (await list('work')).locks;
    assert.deepEqual(
      [lock.kind, lock.holder.pid, lock.liveness, lock.breakable, others],
      ['dirstate', holder.pid, 'alive', false, []],
    );
    await assert.rejects(keeper.breakLock(lock), { code: 'unsupported' });
    await holder.release();
    assert.deepEqual((await list('work')).locks, []);
  });

  test('Breezy blocks on our locks and names us, and goes on after the release', async () => {
    const { brz, keeper, path } = setUp();
    for (const step of ['init-shared-repo srv', 'init srv/trunk', 'checkout --lightweight srv/trunk work'])
      await brz.run(step.split(' '));
    const hold = await keeper.hold(path('work'));
    const expected = ['srv/.bzr/repository/lock', 'srv/trunk/.bzr/branch/lock', 'work/.bzr/checkout/lock'];
    assert.deepEqual(
      hold.urls,
      expected.map((lock) => `file://${path(lock)}`),
    );
    const commit =
      'lockdir._DEFAULT_TIMEOUT_SECONDS = 0\nimport breezy.trace; breezy.trace.enable_default_logging()\nworkingtree.WorkingTree.open("work").commit("x")';
    await assert.rejects(brz.script(commit), ({ stderr }) =>
      stderr.includes(`held by ${brzUser} on ${hostname()} (process #${process.pid})`),
    );
    await hold.release();
    await brz.commit('work');
  });

  test('each location has its own extent, and each lock is listed once', async () => {
    const { brz, keeper, path, lockPaths } = setUp();
    for (const step of [
      'init-shared-repo --no-trees srv',
      'init srv/trunk',
      'init srv/other',
      'init trunk',
      'checkout srv/trunk trees/one',
    ]) {
      mkdirSync(path('trees'), { recursive: true });
      await brz.run(step.split(' '));
    }
    cpSync(path('trees/one'), path('trees/two'), { recursive: true });
    cpSync(path('trees/one'), path('trees/node_modules/three'), { recursive: true });
    symlinkSync(path('srv'), path('alias'));
    symlinkSync('.', path('trees/loop'));
    writeFiles(path('trees/one'), { 'src/file.txt': '' });
    const [shared, other, control, master, skipped] = [
      'srv/.bzr/repository/lock',
      'srv/other/.bzr/branch/lock',
      'srv/trunk/.bzr/branch-lock',
      'srv/trunk/.bzr/branch/lock',
      'trees/node_modules/three/.bzr/branch/lock',
    ];
    for (const lock of [shared, other, control, master, skipped]) plantLock(path(lock));

    assert.deepEqual(await lockPaths('srv'), [shared]);
    assert.deepEqual(await lockPaths('alias/trunk'), [shared, control, master]);
    assert.deepEqual(await lockPaths('trees/one/src/file.txt'), [shared, master]);
    assert.deepEqual(await lockPaths('trees', { recursive: true, exclude: ['node_modules'] }), [shared, master]);
    assert.deepEqual(await lockPaths('.', { recursive: true }), [shared, other, control, master, skipped]);
    assert.equal((await keeper.list([path('alias/trunk'), path('trees/one')])).locks.length, 3);
    await brz.run(['unbind'], 'trees/one');
    assert.deepEqual(await lockPaths('trees/one'), []);
  });

  test('the blocking scan finds what blocks a tree from outside the scanned folder', async (t) => {
    const { brz, path } = setUp();
    const steps = [
      'init-shared-repo .',
      'init trunk',
      'init --format=knit old',
      'init --no-tree top',
      'reconfigure --standalone top',
      'init top/plain',
      'init top/reader',
      'checkout trunk top/bound',
      'checkout --lightweight trunk top/light',
      'checkout old top/knit',
    ];
    for (const step of steps) await brz.run(step.split(' '));
    t.after((await brz.hold('read', path('top/reader'))).kill);
    for (const lock of ['.bzr/repository/lock', 'trunk/.bzr/branch/lock', 'old/.bzr/branch/lock'])
      plantLock(path(lock));
    writeFiles(path('top'), { 'odd/.bzr/branch-format': 'Future format\n', 'odd/.bzr/branch-lock/': '' });
    const scan = (blocking) =>
      new Lockkeeper({ environment: brz.env, blocking }).list([path('top')], { recursive: true });
    const listing = await scan(true);
    assert.deepEqual(
      listing.locks.map(({ url }) => url.replace(`file://${brz.folder}/`, '')),
      ['.bzr/repository/lock', 'old/.bzr/branch/lock', 'top/reader/.bzr/checkout/dirstate', 'trunk/.bzr/branch/lock'],
    );
    assert.equal(listing.errors.length, 1);
    assert.deepEqual(listing, await scan(false));
  });

  test('branches bound to each other end, and a missing master is an error beside the locks', async () => {
    const { brz, path, list, lockPaths } = setUp();
    cpSync(await brz.init('a'), path('b'), { recursive: true });
    for (const [name, master] of ['ab', 'ba']) {
      writeFileSync(path(`${name}/.bzr/branch/branch.conf`), `bound = True\nbound_location = ../${master}/\n`);
      plantLock(path(`${name}/.bzr/branch/lock`));
    }
    assert.deepEqual(await lockPaths('a'), ['a/.bzr/branch/lock', 'b/.bzr/branch/lock']);
    rmSync(path('b'), { recursive: true });
    const { locks, errors } = await list('a');
    assert.deepEqual(
      [locks.length, errors.map(({ location, code }) => [location, code])],
      [1, [[`file://${path('b')}`, 'no-repository']]],
    );
  });

  test('formats are reported, and an unknown one is named', async () => {
    const { brz, keeper, path, list } = setUp();
    const control = await ControlDirectory.open(await keeper.connector.open(await brz.init('work')));
    assert.deepEqual(await control.formats(), {
      control: 'Bazaar-NG meta directory, format 1',
      tree: 'Bazaar Working Tree Format 6 (bzr 1.14)',
      branch: 'Bazaar Branch Format 7 (needs bzr 1.6)',
      repository: 'Bazaar repository format 2a (needs bzr 1.16 or later)',
    });
    for (const marker of ['branch/format', 'branch-format']) {
      writeFileSync(path(`work/.bzr/${marker}`), `Future ${marker} 99\n`);
      assert.deepEqual(
        (await list('work')).errors.map(({ code, message }) => [code, message.includes(`"Future ${marker} 99"`)]),
        [['unknown-format', true]],
      );
    }
  });
});

test('a missing path, a plain folder and a cancelled scan never give an empty answer', async () => {
  const { list } = setUp();
  assert.equal((await list('absent')).errors[0].code, 'not-found');
  assert.equal((await list('absent', { recursive: true })).errors[0].code, 'not-found');
  assert.equal((await list('.')).errors[0].code, 'no-repository');
  await assert.rejects(list('.', { recursive: true, signal: AbortSignal.abort() }), { code: 'cancelled' });
});
