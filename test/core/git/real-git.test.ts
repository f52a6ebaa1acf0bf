import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, readFileSync, renameSync, rmSync, symlinkSync } from 'node:fs';
import { describe, test } from 'node:test';
import { setTimeout as delay } from 'node:timers/promises';
import { Lockkeeper } from '../../../src/core';
import { listJson, runCli } from '../../support/cli';
import { createGit } from '../../support/git';
import { findProgram, needs } from '../../support/programs';
import { writeFiles } from '../../support/scratch';
import { startSshd } from '../../support/servers/sshd';
import { linuxOnly, often, startMonitor, until } from '../monitor/harness';

describe('real Git', needs('git'), () => {
  for (const tree of ['a', 'linked', 'a/sub']) {
    test(`in ${tree}: a paused commit is refused, and broken once it is killed`, linuxOnly, async (t) => {
      const git = createGit();
      for (const name of ['a', 'leaf']) git.init(name);
      git.run('a', 'worktree', 'add', '../linked');
      git.run('a', 'submodule', 'add', '../leaf', 'sub');
      const paused = await git.pauseInEditor(tree);
      t.after(paused.kill);
      const { locks } = await listJson([git.path('a')], git);
      assert.deepEqual(
        locks.map(({ system, kind, liveness, holder }) => [system, kind, liveness, holder.pid]),
        [['git', 'index', 'alive', paused.pid]],
      );
      const refusal = await runCli(['break', '--yes', git.path(tree)], git);
      assert.equal(refusal.status, 1);
      assert.match(refusal.stderr, /--force/);

      await paused.kill();
      assert.throws(() => git.commit(tree), /index\.lock': File exists/);
      const [lock] = (await listJson([git.path(tree)], git)).locks;
      assert.equal(lock.liveness, 'dead', lock.reason);
      assert.equal((await runCli(['break', '--yes', '--expect', lock.fingerprint, lock.url], git)).status, 0);
      git.commit(tree);
    });
  }

  const moveGitDirectory = (git) => renameSync(git.path('a/.git'), git.path('apart.git'));
  const layouts = {
    'a separate git directory': (git) => void git.run('', 'init', '--separate-git-dir=apart.git', 'a'),
    'a link for .git': (git) => {
      moveGitDirectory(git);
      symlinkSync('../apart.git', git.path('a/.git'));
    },
    'a work tree that was moved by hand': (git) => {
      git.run('', 'clone', '--bare', 'a', 'apart.git');
      git.run('apart.git', 'worktree', 'add', '../first');
      rmSync(git.path('a'), { recursive: true });
      renameSync(git.path('first'), git.path('a'));
    },
    'a relative --git-dir': (git) => {
      moveGitDirectory(git);
      return { from: '', options: ['--git-dir=apart.git', '--work-tree=a'] };
    },
    'a work tree that the command alone names': (git) => {
      moveGitDirectory(git);
      return { from: 'apart.git', options: [`--work-tree=${git.path('a')}`] };
    },
    'another name for Git': (git) => {
      git.run('', 'init', '--separate-git-dir=apart.git', 'a');
      symlinkSync(findProgram('git'), git.path('g'));
      return { program: git.path('g'), options: ['-c', 'note.text=credential-cache--daemon'] };
    },
    'a relative GIT_DIR': (git) => {
      moveGitDirectory(git);
      return { from: '', variables: { GIT_DIR: 'apart.git', GIT_WORK_TREE: 'a' } };
    },
  };
  for (const [layout, arrange] of Object.entries(layouts)) {
    test(`with ${layout}, a paused commit holds its own lock and no other`, linuxOnly, async (t) => {
      const git = createGit();
      for (const name of ['a', 'other']) git.init(name);
      const paused = await git.pauseInEditor('a', arrange(git));
      t.after(paused.kill);
      writeFiles(git.path('other'), { '.git/index.lock': '' });
      const { locks } = await listJson([git.path('apart.git'), git.path('other')], git);
      assert.deepEqual(
        locks.map(({ holder }) => holder.pid),
        [paused.pid, null],
      );
    });
  }

  test('a clone holds the locks of its target, whether or not it names it', linuxOnly, async (t) => {
    const git = createGit();
    git.init('source/a');
    writeFiles(git.folder, { 'hooks/reference-transaction': '#!/bin/sh\necho waiting >&2\nread line <&3\n' });
    chmodSync(git.path('hooks/reference-transaction'), 0o755);
    for (const target of [[], ['b']]) {
      const args = ['-c', `core.hooksPath=${git.path('hooks')}`, 'clone', '--quiet', 'source/a/.git', ...target];
      const clone = spawn('git', args, { cwd: git.folder, env: git.env, stdio: ['ignore', 'ignore', 'pipe', 'pipe'] });
      t.after(() => (clone.kill('SIGKILL'), clone.stdio[3].destroy()));
      await once(clone.stderr, 'data');
      const { locks } = await listJson([git.path(target[0] ?? 'a')], git);
      assert.deepEqual([...new Set(locks.map(({ holder }) => holder.pid))], [clone.pid]);
    }
  });

  test('the monitor sees locks come, outlive their process, and go', linuxOnly, async (t) => {
    const git = createGit();
    git.init('a');
    const { watch, shows } = startMonitor(t, { timing: { running: often } });
    await watch(git.path('a'));
    git.run('a', 'worktree', 'add', '../linked');
    for (const path of [
      'refs/heads/new/deep/x.lock',
      'refs/heads/main.lock',
      'objects/info/commit-graphs/commit-graph-chain.lock',
      'worktrees/linked/HEAD.lock',
    ]) {
      writeFiles(git.path('a/.git'), { [path]: '' });
      await shows(({ locks }) => locks[0]?.url.endsWith(path));
      rmSync(git.path('a/.git', path));
      await shows(({ locks }) => locks.length === 0);
    }
    const paused = await git.pauseInEditor('a');
    t.after(paused.kill);
    await shows(({ locks }) => locks[0]?.liveness === 'alive');
    await paused.kill();
    await shows(({ locks }) => locks[0]?.liveness === 'dead');
  });

  test('the cost of finding a holder does not put off the next look at it', linuxOnly, async (t) => {
    const git = createGit();
    git.init('a');
    const paused = await git.pauseInEditor('a');
    t.after(paused.kill);
    // These watches tell of nothing, and each poll renews them.
    let renewals = 0;
    const watchers = { watch: () => ({ failed: false, renew: () => renewals++, dispose() {} }) };
    const { monitor, watch } = startMonitor(t, { timing: { running: { everyMs: 20, budget: 1e-9 } }, watchers });
    await watch(git.path('a'));
    assert.equal(monitor.snapshot.locks[0].liveness, 'alive');
    await until(() => renewals > 0);
  });

  test('the monitor judges again when a process that was in doubt ends', linuxOnly, async (t) => {
    const git = createGit();
    writeFiles(git.init('a'), { '.git/refs/heads/x.lock': '' });
    await delay(100);
    // Its parent never collects it, as in a container without an init.
    const script = 'exec 3<&0; git update-ref --stdin <&3 & echo $!; exec sleep 300';
    const parent = spawn('sh', ['-c', script], { cwd: git.path('a'), env: git.env });
    t.after(() => parent.kill());
    const younger = Number((await once(parent.stdout, 'data'))[0]);
    await until(() => readFileSync(`/proc/${younger}/comm`, 'utf8') === 'git\n');
    const { watch, shows } = startMonitor(t);
    await watch(git.path('a'));
    await shows(({ locks }) => locks[0]?.liveness === 'unknown' && locks[0].doubtedPid === younger);
    parent.stdin.end();
    await shows(({ locks }) => locks[0]?.liveness === 'dead');
  });

  test('a lock and a repository that appear in a storm of changes are not missed', async (t) => {
    const git = createGit();
    git.init('a');
    const { watch, shows } = startMonitor(t);
    await watch(git.path('a'));
    for (let index = 0; index < 100; index++) writeFiles(git.path('a'), { [`f${index}`]: '', [`.git/f${index}`]: '' });
    await delay(100);
    git.run('a', 'init', 'inner');
    writeFiles(git.path('a'), { '.git/index.lock': '', 'inner/.git/config.lock': '' });
    await shows(({ locks }) => locks.map(({ kind }) => kind).join() === 'index,config');
  });

  test('a folder of refs that was remembered is read again when it changes', async () => {
    const git = createGit();
    const keeper = new Lockkeeper({ environment: git.env });
    const names = async () => (await keeper.list([git.path('a')])).locks.map(({ name }) => name);
    git.init('a');
    assert.deepEqual(await names(), []);
    await delay(100);
    assert.deepEqual(await names(), []);
    writeFiles(git.path('a/.git'), { 'refs/heads/main.lock': '' });
    assert.deepEqual(await names(), ['refs/heads/main']);
  });

  test('over sftp, each lock is listed once and broken', needs('ssh'), async (t) => {
    const sshd = await startSshd();
    const keeper = new Lockkeeper({ environment: sshd.env });
    t.after(() => keeper.close().then(() => sshd.stop()));
    const git = createGit();
    git.init('a');
    git.run('', 'clone', 'a', `${sshd.home}/main`);
    git.run('', '-C', `${sshd.home}/main`, 'worktree', 'add', '../linked');
    const paths = ['main/.git/refs/heads/main.lock', 'main/.git/worktrees/linked/index.lock'];
    for (const top of [sshd.home, '/~']) {
      writeFiles(sshd.home, Object.fromEntries(paths.map((path) => [path, ''])));
      const url = sshd.url('sftp', top);
      const { locks, errors } = await keeper.list([url, `${url}/linked`], { recursive: true });
      assert.deepEqual(errors, []);
      assert.deepEqual(
        locks.map((lock) => [lock.url, lock.liveness]),
        paths.map((path) => [`${url}/${path}`, 'unknown']),
      );
      for (const lock of locks) {
        assert.deepEqual((await keeper.locksAt(lock.url)).locks, [lock]);
        assert.equal((await keeper.breakLock({ ...lock, fingerprint: 'stale' })).outcome, 'changed');
        assert.equal((await keeper.breakLock(lock)).outcome, 'broken');
      }
      for (const tree of ['main', 'linked'])
        git.run('', '-C', `${sshd.home}/${tree}`, 'commit', '--allow-empty', '-m', 'Go on');
    }
  });
});
