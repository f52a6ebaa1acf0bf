// The real Mercurial, in a home of its own.
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { scratchFolder, writeFiles } from './scratch';

/** As an editor or a hook, it says that it runs and then waits. It ends with its input, so it cannot outlive the test. */
export const PAUSE = "sh -c 'echo paused; read line' --";

/** Starts a program that runs `PAUSE`, and waits until it does. */
export async function startPaused(program, args, options) {
  const child = spawn(program, args, { ...options, detached: true, stdio: ['pipe', 'pipe', 'inherit'] });
  const ended = once(child, 'exit');
  let output = '';
  const paused = new Promise((done) =>
    child.stdout.on('data', (text) => (output += text).includes('paused') && done(true)),
  );
  if (!(await Promise.race([paused, ended.then(() => false)])))
    throw new Error(`${program} ended without pausing: ${output}`);
  return {
    pid: child.pid,
    /** Leaves the locks behind, as a crash does. */
    async kill() {
      if (child.exitCode === null && child.signalCode === null) process.kill(-child.pid, 'SIGKILL');
      await ended;
    },
  };
}

/** Gives a scratch `folder`, the `env` that hg and Lockkeeper should share, and ways to run hg there. */
export function createHg(folder = scratchFolder()) {
  const home = writeFiles(scratchFolder(), {
    '.hgrc': '[ui]\nusername = Ada <ada@example.test>\ntimeout = 1\n[extensions]\nshare =\n',
  });
  const env = {
    PATH: process.env.PATH,
    GIT_CONFIG_NOSYSTEM: '1',
    HOME: home,
    LANG: 'C.UTF-8',
    HGRCPATH: join(home, '.hgrc'),
    HGPLAIN: '1',
  };
  const run = async (args, cwd = '') =>
    (await promisify(execFile)('hg', args, { env, cwd: resolve(folder, cwd) })).stdout;
  let changes = 0;
  const change = (tree) => writeFileSync(join(tree, 'notes.txt'), `${'change '.repeat(++changes)}\n`);
  const pause = (tree, args) => (
    change(tree),
    startPaused('hg', ['commit', '--addremove', ...args], { env: { ...env, HGEDITOR: PAUSE }, cwd: tree })
  );

  return {
    folder,
    env,
    run,
    /** Makes a repository, and gives its path. */
    init: async (name, ...args) => (await run(['init', ...args, name]), join(folder, name)),
    commit: (tree) => (change(tree), run(['commit', '--addremove', '-m', 'change'], tree)),
    /** A commit that holds both locks while it waits for its message. */
    pauseInEditor: (tree) => pause(tree, []),
    /** A commit that has written its journal. */
    pauseInTransaction: (tree) => pause(tree, ['-m', 'change', '--config', `hooks.pretxncommit=${PAUSE}`]),
  };
}
