import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync, renameSync, rmSync, symlinkSync, utimesSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, test } from 'node:test';
import { pathToFileURL } from 'node:url';
import { Lockkeeper } from '../../../src/core';
import { recordedPid } from '../../../src/core/git/layout/pid-file';
import { displayUrl } from '../../../src/core/support/location';
import { currentPath, needsCurrentTools } from '../../support/conda-tools';
import { createGit } from '../../support/git';
import { killAtRename } from '../../support/interrupt';
import { needs } from '../../support/programs';
import { writeFiles } from '../../support/scratch';
import { startMonitor } from '../monitor/harness';

const pathsOf = (locks) => locks.map(({ url }) => displayUrl(url));

function setUp(extraEnv) {
  const git = createGit(extraEnv);
  git.init('a');
  const keeper = new Lockkeeper({ environment: git.env });
  const list = async (places, options) => {
    const { locks, errors } = await keeper.list([places].flat(), options);
    assert.deepEqual(errors, []);
    return locks;
  };
  /** Kills the command as it commits `lock`, sees that it is then blocked, and gives the way to run it again. */
  const crash = (lock, args, { cwd = git.path('a'), env = git.env, input = '' } = {}) => {
    killAtRename(lock, ['git', ...args], { cwd, env, input });
    assert.ok(existsSync(lock), `${lock} is left`);
    const again = () => execFileSync('git', args, { cwd, env, input, stdio: 'pipe' });
    assert.throws(again, /File exists/);
    return again;
  };
  const breakAll = async (locks) => {
    for (const lock of locks) assert.equal((await keeper.breakLock(lock)).outcome, 'broken');
  };
  const refuses = async (path) => {
    const lock = { system: 'git', url: pathToFileURL(path).href, fingerprint: '' };
    await assert.rejects(keeper.breakLock(lock), { code: 'unsupported' });
    assert.ok(existsSync(path));
  };
  return { git, keeper, list, crash, breakAll, refuses };
}

describe('what else blocks Git', needs('git', 'strace'), () => {
  test('packed-refs.new', async () => {
    const { git, list, crash, breakAll } = setUp();
    const again = crash(git.path('a/.git/packed-refs.new'), ['pack-refs', '--all']);
    const locks = await list(git.path('a'));
    assert.deepEqual(pathsOf(locks), [git.path('a/.git/packed-refs.lock'), git.path('a/.git/packed-refs.new')]);
    await breakAll(locks.slice(0, 1));
    assert.throws(again, /packed-refs\.new/);
    await breakAll(locks.slice(1));
    again();
  });

  for (const name of ['snapshot-index', 'scratch', 'indexes/4f1c', 'tool/projects/4f1c']) {
    test(`a tool's own index, called ${name}`, async () => {
      const { git, keeper, list, crash, breakAll } = setUp();
      const index = git.path('a/.git', name);
      mkdirSync(dirname(index), { recursive: true });
      const again = crash(`${index}.lock`, ['add', 'file.txt'], { env: { ...git.env, GIT_INDEX_FILE: index } });
      assert.deepEqual(
        (await list(git.path('a'))).map((lock) => [lock.kind, lock.name]),
        [['index', name]],
      );
      await breakAll((await keeper.locksAt(`${index}.lock`)).locks);
      again();
      writeFiles(git.path('a/.git'), { [`${name}.lock`]: '' });
      assert.deepEqual(pathsOf(await list(git.path('a'))), [`${index}.lock`], 'while it is still empty');
    });
  }

  test("a tool's index that lies too deep for the search is found by its path, and no other file is", async () => {
    const { git, keeper, list, crash, breakAll } = setUp();
    writeFiles(git.path('a/.git'), { 'b/c/d/e/': '', 'b/yarn.lock': 'Not an index' });
    const index = git.path('a/.git/b/c/d/e/4f1c');
    const again = crash(`${index}.lock`, ['add', 'file.txt'], { env: { ...git.env, GIT_INDEX_FILE: index } });
    assert.deepEqual(await list(git.path('a')), []);
    assert.deepEqual((await keeper.locksAt(git.path('a/.git/b/yarn.lock'))).locks, []);
    await breakAll((await keeper.locksAt(`${index}.lock`)).locks);
    again();
  });

  for (const refs of ['refs', 'refs/heads']) {
    test(`${refs} that is a link into another repository`, async (t) => {
      const { git, keeper, list, crash, breakAll } = setUp();
      writeFiles(git.path('b/.git'), { HEAD: 'ref: refs/heads/main\n' });
      for (const part of ['config', refs, 'logs/refs', 'objects', 'packed-refs']) {
        mkdirSync(dirname(git.path('b/.git', part)), { recursive: true });
        symlinkSync(git.path('a/.git', part), git.path('b/.git', part));
      }
      const { watch, shows } = startMonitor(t, { env: git.env });
      await watch(git.path('b'));
      const seen = git.path('b/.git/refs/heads/topic.lock');
      const again = crash(seen, ['branch', 'topic'], { cwd: git.path('b') });
      writeFiles(git.path('a/.git'), { 'index.lock': '', 'config.lock': '' });
      const real = [git.path('a/.git/config.lock'), git.path('a/.git/refs/heads/topic.lock')];
      assert.deepEqual(pathsOf(await list(git.path('b'))), real, "not the other's index");
      assert.deepEqual(pathsOf((await keeper.locksAt(seen)).locks), real.slice(1));
      assert.equal((await list(git.folder, { recursive: true })).length, 3, 'each once');
      await shows(({ locks }) => pathsOf(locks).join() === real.join());
      await breakAll(await list(git.path('b')));
      again();
    });
  }

  test('refs that have moved to a folder of their own', async () => {
    const { git, list, crash, breakAll, refuses } = setUp();
    renameSync(git.path('a/.git/refs'), git.path('elsewhere'));
    symlinkSync('../../elsewhere', git.path('a/.git/refs'));
    writeFiles(git.path('elsewhere'), { 'heads/yarn.lock': '# yarn lockfile v1\n' });
    const lock = git.path('a/.git/refs/heads/topic.lock');
    const again = crash(lock, ['branch', 'topic']);
    assert.deepEqual(pathsOf(await list(git.path('a'))), [lock]);
    await refuses(git.path('a/.git/refs/heads/yarn.lock'));
    await breakAll(await list(git.path('a')));
    again();
  });

  test("a planted link leads to nobody's yarn.lock", async () => {
    const { git, keeper, refuses } = setUp();
    git.init('victim');
    for (const [part, target] of [
      ['logs', 'victim/logs'],
      ['refs/remotes', 'victim'],
      ['refs', 'victim/refs'],
    ]) {
      writeFiles(git.path(target), { 'yarn.lock': '' });
      rmSync(git.path('a/.git', part), { recursive: true, force: true });
      symlinkSync(git.path(target), git.path('a/.git', part));
      const { locks, errors } = await keeper.list([git.path('a')]);
      assert.deepEqual(locks, []);
      assert.equal(errors.length, part === 'refs' ? 1 : 0, 'refs that were not read are a problem');
      await refuses(git.path('a/.git', part, 'yarn.lock'));
    }
  });
});

describe("the user's own Git files", needs('git', 'strace'), () => {
  const configure = ['config', '--global', 'a.b', 'c'];
  const save = ['credential-store', 'store'];
  const login = 'url=https://ada:sesame@vcs.example.test\n';
  const cases = {
    '~/.gitconfig': { file: '.gitconfig', args: configure },
    'the XDG configuration': { file: '.config/git/config', args: configure },
    GIT_CONFIG_GLOBAL: { file: 'work/settings', args: configure, variable: 'GIT_CONFIG_GLOBAL' },
    '~/.git-credentials': { file: '.git-credentials', args: save },
    'the XDG credentials': { file: '.config/git/credentials', args: save },
    'a link into dotfiles': { file: 'dotfiles/gitconfig', link: '.gitconfig', args: configure },
    'a store with a --file': {
      file: 'secrets/git',
      args: ['credential', 'approve'],
      settings: '[credential]\nhelper = store --file ~/secrets/git\n',
    },
  };
  for (const [title, { file, link, args, variable, settings }] of Object.entries(cases)) {
    test(title, async (t) => {
      const { git } = setUp();
      const home = writeFiles(git.path('home'), {
        [file]: '',
        'yarn.lock': '',
        'plain/': '',
        ...(settings && { '.gitconfig': settings }),
      });
      if (link) symlinkSync(file, join(home, link));
      const env = { PATH: process.env.PATH, HOME: home, ...(variable && { [variable]: join(home, file) }) };
      const { keeper, watch, shows } = startMonitor(t, { env });
      await watch(git.path('a'));
      const lock = join(home, `${file}.lock`);
      // Writing to a Git that reads nothing, and has ended, would fail.
      const input = args === configure ? '' : login;
      killAtRename(lock, ['git', ...args], { env, input });
      await shows(({ locks }) => pathsOf(locks).join() === lock);

      for (const place of [lock, join(home, link ?? file), dirname(lock), dirname(join(home, link ?? file))]) {
        const listing = await keeper.locksAt(place);
        assert.deepEqual([pathsOf(listing.locks), listing.errors], [[lock], []], place);
        assert.doesNotMatch(JSON.stringify(listing), /sesame/);
      }
      assert.deepEqual(pathsOf((await keeper.list([git.folder], { recursive: true })).locks), [lock]);
      assert.deepEqual(await keeper.list([git.path('a')]), { locks: [], errors: [] });
      assert.equal((await keeper.list([join(home, 'plain')])).errors[0].code, 'no-repository');
      assert.equal((await keeper.locksAt(join(home, 'yarn.lock'))).errors[0].code, 'not-found');

      const [found] = (await keeper.locksAt(lock)).locks;
      assert.deepEqual([found.kind, found.name], ['config', args === configure ? 'global' : 'credentials']);
      assert.equal((await keeper.breakLock(found)).outcome, 'broken');
      await shows(({ locks }) => locks.length === 0);
      execFileSync('git', args, { env, input });
      assert.notEqual(readFileSync(join(home, file), 'utf8'), '');
    });
  }

  test('a file that does not exist yet, in a home that is a repository', async () => {
    const { git } = setUp();
    const home = writeFiles(git.path('a'), { '.gitconfig.lock': '', '.git/index.lock': '' });
    const keeper = new Lockkeeper({ environment: { HOME: home } });
    const [index, config] = [join(home, '.git/index.lock'), join(home, '.gitconfig.lock')];
    assert.deepEqual(pathsOf((await keeper.list([join(home, '.gitconfig')])).locks), [config]);
    assert.deepEqual(pathsOf((await keeper.list([home])).locks), [index, config]);
  });
});

describe('NAME~pid.lock', needsCurrentTools(), () => {
  async function paused(t) {
    const all = setUp({ PATH: currentPath });
    all.git.run('a', 'config', 'core.lockfilePid', 'true');
    const holder = await all.git.pauseInEditor('a');
    t.after(holder.kill);
    return { ...all, holder, pidFile: all.git.path('a/.git/index~pid.lock') };
  }

  test('names the holder, is no lock, and goes with the break of its own lock only', async (t) => {
    const { git, keeper, list, breakAll, refuses, holder, pidFile } = await paused(t);
    writeFiles(git.path('a/.git'), { 'refs/heads/main~pid.lock': 'pid 1\n' });
    const [live, ...others] = await list(git.path('a'));
    assert.deepEqual([live.liveness, live.holder.pid, others], ['alive', holder.pid, []]);
    await refuses(pidFile);
    await holder.kill();
    assert.equal((await keeper.breakLock({ ...live, fingerprint: 'another' })).outcome, 'changed');
    assert.ok(existsSync(pidFile));
    await breakAll([live]);
    assert.ok(!existsSync(pidFile));
    assert.ok(existsSync(git.path('a/.git/refs/heads/main~pid.lock')));
  });

  test('one that an earlier holder left says nothing of the next', async (t) => {
    const { git, keeper, list, holder, pidFile } = await paused(t);
    const lock = await keeper.connector.open(git.path('a/.git/index.lock'), {});
    assert.equal(await recordedPid(lock, await lock.stat('')), holder.pid);
    await holder.kill();
    rmSync(git.path('a/.git/index.lock'));
    utimesSync(pidFile, new Date(Date.now() - 1000), new Date(Date.now() - 1000));
    const next = await git.pauseInEditor('a');
    t.after(next.kill);
    assert.equal(readFileSync(pidFile, 'utf8'), `pid ${holder.pid}\n`);
    assert.equal(await recordedPid(lock, await lock.stat('')), undefined);
    const [{ liveness, holder: named }] = await list(git.path('a'));
    assert.deepEqual([liveness, named.pid], ['alive', next.pid]);
  });
});
