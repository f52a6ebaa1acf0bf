import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync, renameSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { Lockkeeper } from '../../../src/core';
import { listsEveryOsLock } from '../../../src/core/machine/os-locks';
import { displayUrl } from '../../../src/core/support/location';
import { currentPath, jj, needsCurrentTools } from '../../support/conda-tools';
import { hangAtUnlink } from '../../support/interrupt';
import { needs } from '../../support/programs';
import { scratchFolder, writeFiles } from '../../support/scratch';
import { startMonitor } from '../monitor/harness';

function setUp(colocation = '--colocate') {
  const folder = scratchFolder();
  const env = { PATH: currentPath, HOME: scratchFolder(), JJ_USER: 'Ada', JJ_EMAIL: 'ada@example.test' };
  const path = (relative) => join(folder, relative);
  const run = (tree, ...args) => execFileSync(jj, args, { cwd: path(tree), env, stdio: 'pipe' });
  run('', 'git', 'init', colocation, 'main');
  run('main', 'workspace', 'add', '../second');
  return { env, path, run, keeper: new Lockkeeper({ environment: env }) };
}

function holds(pid, file) {
  const inode = statSync(file, { throwIfNoEntry: false })?.ino;
  return new RegExp(`FLOCK .* ${pid} \\S+:${inode} `).test(readFileSync('/proc/locks', 'utf8'));
}

describe("jj's locks", { skip: needsCurrentTools().skip || needs('strace').skip }, () => {
  const cases = [
    ['main/.jj/working_copy/working_copy.lock', 'main', ['status'], 'main'],
    ['second/.jj/working_copy/working_copy.lock', 'second', ['status'], 'second'],
    ['main/.jj/repo/git_import_export.lock', 'main', ['status'], 'main'],
    ['main/.jj/repo/op_heads/heads/lock', 'second', ['new'], 'main'],
    ['main/.jj/repo/store/extra/lock', 'main', ['new'], 'second'],
    ['main/.jj/repo/workspace_store/index.lock', 'main', ['workspace', 'forget', 'second'], 'second'],
  ];
  for (const [lockPath, tree, args, seenFrom] of cases) {
    test(`${lockPath}, held from ${tree} and seen from ${seenFrom}`, async (t) => {
      const { env, path, run } = setUp();
      const file = path(lockPath);
      const find = ({ locks }) => locks.find(({ url }) => displayUrl(url) === file);
      const { keeper, watch, shows } = startMonitor(t, { env });
      await watch(path(seenFrom));
      const holder = await hangAtUnlink(t, file, [jj, ...args], { cwd: path(tree), env }, (pid) => holds(pid, file));

      const lock = find(await keeper.list([path(seenFrom)]));
      assert.deepEqual(
        [lock.system, lock.liveness, lock.holder.pid, lock.breakable, displayUrl(lock.repository)],
        ['jujutsu', 'alive', holder.pid, false, path('main')],
      );
      assert.match(lock.commandLine, new RegExp(`jj ${args[0]}`));
      assert.equal(find(await keeper.locksAt(file)).fingerprint, lock.fingerprint);
      await assert.rejects(keeper.breakLock(lock), /operating system holds/);
      await shows((snapshot) => find(snapshot)?.holder.pid === holder.pid);

      await holder.kill();
      // In a container, a holder outside it cannot be ruled out.
      const afterwards = (await listsEveryOsLock()) ? undefined : 'unknown';
      await shows((snapshot) => find(snapshot)?.liveness === afterwards);
      assert.ok(existsSync(file), 'the file that is left is no lock');
      run(tree, ...args);
    });
  }

  for (const [colocation, store] of [
    ['--colocate', 'main/.git'],
    ['--no-colocate', 'main/.jj/repo/store/git'],
  ]) {
    test(`with ${colocation}, the Git store's locks count in every workspace`, async () => {
      const { path, keeper } = setUp(colocation);
      writeFiles(path(store), { 'packed-refs.lock': '' });
      for (const [place, recursive] of [['main'], ['second'], ['', true]]) {
        const { locks, errors } = await keeper.list([path(place)], { recursive });
        assert.deepEqual([locks.map(({ url }) => displayUrl(url)), errors], [[path(`${store}/packed-refs.lock`)], []]);
      }
    });
  }

  test('a workspace whose repository has moved is a problem', async () => {
    const { path, keeper } = setUp();
    renameSync(path('main'), path('moved'));
    assert.match((await keeper.list([path('second')])).errors[0].message, /does not lead to a jj repository/);
  });

  test("without the system's list of locks, a lock file is shown as unknown", async (t) => {
    const { path, keeper } = setUp();
    writeFiles(path('main'), { '.jj/working_copy/working_copy.lock': '' });
    const { platform } = process;
    Object.defineProperty(process, 'platform', { value: 'darwin' });
    t.after(() => Object.defineProperty(process, 'platform', { value: platform }));
    const [lock] = (await keeper.list([path('main')])).locks;
    assert.deepEqual([lock.liveness, lock.breakable], ['unknown', false]);
  });
});

describe('check with real jj', needsCurrentTools(), () => {
  for (const colocation of ['--colocate', '--no-colocate']) {
    test(`with ${colocation}, it changes nothing, and jj has the last word`, async () => {
      const { path, run, keeper } = setUp(colocation);
      const sh = (script) => execFileSync('sh', ['-ec', script], { cwd: path('main') }).toString();
      const before = sh('echo new >new; find . -type f | sort | xargs md5sum');
      for (const tree of ['main', 'second'])
        assert.deepEqual((await keeper.maintenance.check(path(tree))).findings, []);
      assert.equal(sh('find . -type f | sort | xargs md5sum'), before);

      for (const damage of [
        ': >.jj/working_copy/checkout',
        'echo junk >.jj/working_copy/checkout',
        'rm .jj/repo/op_store/views/*',
      ]) {
        sh(damage);
        assert.throws(() => run('main', 'status'));
        const { ok, findings } = await keeper.maintenance.check(path('main'));
        assert.deepEqual([ok, findings[0].code], [false, 'program-fails']);
      }
    });
  }
});
