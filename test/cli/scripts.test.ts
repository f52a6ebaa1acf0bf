// What a script or a coding agent runs in place of `rm`.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { existsSync, renameSync, writeFileSync } from 'node:fs';
import { describe, test } from 'node:test';
import { commands } from '../../src/cli/commands';
import { createBrz, plantLock } from '../support/brz';
import { runCli, startCli } from '../support/cli';
import { createGit } from '../support/git';
import { needs } from '../support/programs';

describe('with real Git', needs('git', 'brz'), () => {
  const git = createGit();
  const lockOf = (name) => git.path(name, '.git/index.lock');

  async function paused(t, name) {
    git.init(name);
    const holder = await git.pauseInEditor(name);
    t.after(holder.kill);
    return holder;
  }

  test('break --stale --recursive clears the stale locks alone, and fails while others remain', async (t) => {
    const [crashed, deep, live] = [await paused(t, 'all/a'), await paused(t, 'all/x/b'), await paused(t, 'all/c')];
    await Promise.all([crashed.kill(), deep.kill()]);
    await createBrz().run(['init', git.path('all/d')]);
    const foreign = git.path('all/d/.bzr/branch/lock');
    plantLock(foreign);
    const left = () => [...['all/a', 'all/x/b', 'all/c'].map(lockOf), `${foreign}/held`].map(existsSync);
    const clear = (...args) => runCli(['break', '--stale', ...args, git.path('all')], git);

    assert.deepEqual([(await clear('--recursive')).status, left()], [1, [true, true, true, true]]);
    assert.deepEqual([(await clear('--yes')).status, left()], [1, [true, true, true, true]]);
    assert.equal((await clear('--yes', '--recursive', '--force')).status, 2);
    const { status, stderr } = await clear('--yes', '--recursive');
    assert.deepEqual([status, left()], [1, [false, false, true, true]]);
    assert.match(stderr, /index\.lock alone\. It is not known to be stale/);

    await live.kill();
    assert.equal((await runCli(['break', '--yes', foreign], git)).status, 0);
    assert.deepEqual([(await clear('--yes', '--recursive')).status, left()], [0, [false, false, false, false]]);
  });

  test('wait ends well once the holder lets go', async (t) => {
    const holder = await paused(t, 'released');
    const waiting = startCli(['wait', git.path('released')], git);
    await waiting.waitFor(new RegExp(`Waiting for .*index.lock.*${holder.pid}`), 'stderr');
    process.kill(holder.pid, 'SIGTERM');
    assert.equal((await waiting.result).status, 0);
    assert.ok(!existsSync(lockOf('released')));
  });

  test('wait fails when the time runs out, and when the holder dies, and breaks nothing', async (t) => {
    const holder = await paused(t, 'killed');
    const late = await runCli(['wait', '--wait', '0.3', git.path('killed')], git);
    assert.deepEqual([late.status, /time ran out/.test(late.stderr)], [1, true]);
    const waiting = startCli(['wait', git.path('killed')], git);
    await waiting.waitFor(/Waiting for/, 'stderr');
    await holder.kill();
    const { status, stdout, stderr } = await waiting.result;
    assert.deepEqual([status, existsSync(lockOf('killed'))], [1, true]);
    assert.match(stdout + stderr, /Liveness: +stale[^]*Only stale locks are left/);
  });

  test("wait passes over another work tree's index, but not its own or a shared ref", async () => {
    const [main, linked, apart] = [git.init('trees'), git.path('trees/linked'), git.path('apart')];
    const inMain = (...args) => execFileSync('git', args, { cwd: main, env: git.env, stdio: 'ignore' });
    inMain('worktree', 'add', linked);
    inMain('init', '--separate-git-dir', git.path('apart-store'), apart);
    const outcomes = (...places) =>
      Promise.all(
        places.map(async (place) => JSON.parse((await runCli(['wait', '--json', place], git)).stdout).outcome),
      );
    const lock = git.path('trees/.git/worktrees/linked/index.lock');
    for (const path of [lock, git.path('apart-store/index.lock')]) writeFileSync(path, '');
    assert.deepEqual(await outcomes(main, linked, lock, apart), ['free', 'stale', 'stale', 'stale']);
    renameSync(lock, lockOf('trees'));
    assert.deepEqual(await outcomes(main, `${main}/.git`, linked), ['stale', 'stale', 'free']);
    writeFileSync(git.path('trees/.git/refs/heads/topic.lock'), '');
    assert.deepEqual(await outcomes(linked), ['stale']);
  });

  test('break --json tells of each lock, and once of what is half done', async () => {
    const tree = git.init('json');
    writeFileSync(`${tree}/.git/MERGE_HEAD`, execFileSync('git', ['rev-parse', 'HEAD'], { cwd: tree, env: git.env }));
    for (const name of ['HEAD', 'index', 'refs/heads/x']) writeFileSync(`${tree}/.git/${name}.lock`, '');
    const run = async (...args) => {
      const { status, stdout } = await runCli(['break', '--json', ...args, tree], git);
      const { ok, locks, advice, errors } = JSON.parse(stdout);
      return [status, ok, locks.map(({ outcome }) => outcome).join(), advice.length, errors.length];
    };
    assert.deepEqual(await run(), [1, false, 'kept,kept,kept', 0, 0]);
    assert.deepEqual(await run('--yes', '--expect', 'other'), [1, false, '', 0, 1]);
    assert.deepEqual(await run('--yes'), [0, true, 'broken,broken,broken', 1, 0]);
  });

  test('with --json, every command prints one document, whether it fails or not', async () => {
    const runs = commands.map(({ name }) => runCli([name, '--json', git.path('absent')], git));
    for (const { stdout } of await Promise.all(runs)) assert.equal(typeof JSON.parse(stdout), 'object');
    await createBrz().run(['init', git.path('held')]);
    const held = await runCli(['hold', '--json', git.path('held'), '--', 'echo', 'inside'], git);
    assert.deepEqual([JSON.parse(held.stdout).ok, held.stderr], [true, 'inside\n']);
    assert.match(JSON.parse((await runCli(['back-up', '--json', git.path('held')], git)).stdout).output[0], /^Copied/);
  });

  test('wait never calls a place free that it could not read', async () => {
    const { status, stdout } = await runCli(['wait', git.path('absent')], git);
    assert.deepEqual([status, stdout], [1, '']);
  });
});
