// The real Breezy, in a home of its own.
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { findProgram } from './programs';
import { scratchFolder, writeFiles } from './scratch';

export const brzUser = 'Ada <ada@example.test>';

// Breezy finds its library only with the Python that was installed beside it.
const brzFolder = dirname(findProgram('brz') ?? '/usr/bin/brz');
export const python = join(brzFolder, 'python3');

const prelude = `
import sys, breezy, breezy.bzr
breezy.initialize(setup_ui=False).__enter__()
from breezy import branch, config, controldir, lockdir, repository, transport, workingtree
`;

const lockers = {
  tree: 'held = workingtree.WorkingTree.open(at); held.lock_write()',
  read: 'held = workingtree.WorkingTree.open(at); held.lock_read(); held.all_file_ids()',
  branch: 'held = branch.Branch.open(at); held.lock_write()',
  repository: 'held = repository.Repository.open(at).control_files; held.lock_write()',
  control: 'held = controldir.ControlDir.open(at).control_files; held.lock_write()',
  config: 'held = config.GlobalStore(); held.lock_write()',
};

/** Gives a scratch `folder`, the `env` that Breezy and Lockkeeper should share, and ways to run Breezy there. */
export function createBrz(extraEnv = {}) {
  const folder = scratchFolder();
  const home = scratchFolder();
  const env = {
    PATH: brzFolder + delimiter + process.env.PATH,
    GIT_CONFIG_NOSYSTEM: '1',
    HOME: home,
    LANG: 'C.UTF-8',
    BRZ_EMAIL: brzUser,
    BRZ_LOG: '/dev/null',
    ...extraEnv,
  };
  const options = (cwd) => ({ env, cwd: cwd?.startsWith('/') ? cwd : join(folder, cwd ?? ''), maxBuffer: 2 ** 28 });
  const run = async (args, cwd) => (await promisify(execFile)('brz', args, options(cwd))).stdout;
  let commits = 0;

  return {
    folder,
    home,
    env,
    /** Runs brz, in `cwd` or the scratch folder. A failure rejects with its `stderr`. */
    run,
    /** Runs Python with Breezy's main modules imported. */
    script: async (code, ...args) =>
      (await promisify(execFile)(python, ['-c', prelude + code, ...args], options())).stdout,
    /** Makes a standalone tree, and gives its path. */
    async init(name, ...args) {
      await run(['init', ...args, name]);
      return join(folder, name);
    },
    /** Makes a new revision, without waiting for a lock or stealing one. */
    commit: (tree) => run(['commit', '--unchanged', '-m', `change ${++commits}`, '-Olocks.steal_dead=False'], tree),
    /** A Breezy process that holds a lock: `tree`, `read`, `branch`, `repository`, `control` or `config`. */
    async hold(kind, at = folder) {
      const code = `${prelude}at = sys.argv[1]\n${lockers[kind]}\nprint('held', flush=True)\nsys.stdin.read()\nheld.unlock()`;
      const child = spawn(python, ['-c', code, at], { ...options(), stdio: ['pipe', 'pipe', 'inherit'] });
      const ended = once(child, 'exit');
      const started = await Promise.race([once(child.stdout, 'data').then(() => true), ended.then(() => false)]);
      if (!started) throw new Error(`Breezy could not take the ${kind} lock of ${at}`);
      return {
        pid: child.pid,
        release: () => (child.stdin.end(), ended),
        /** Leaves the lock behind, as a crash does. */
        kill: () => (child.kill('SIGKILL'), ended),
      };
    },
    configure: (text) => writeFiles(home, { '.config/breezy/breezy.conf': text }),
  };
}

/** Writes a lock by hand, into a lock directory. `fields` change the record, or a string or buffer replaces it. */
export function plantLock(lockDirectory, fields = {}) {
  const record = {
    hostname: 'box9',
    nonce: `n${Math.random().toString(36).slice(2)}`,
    pid: 4242,
    start_time: 1700000000,
    user: 'Bo <bo@example.test>',
  };
  const isRaw = typeof fields === 'string' || Buffer.isBuffer(fields);
  writeFiles(lockDirectory, { 'held/': '' });
  const text = isRaw
    ? fields
    : Object.entries({ ...record, ...fields })
        .map(([key, value]) => `${key}: ${value}\n`)
        .join('');
  writeFileSync(join(lockDirectory, 'held/info'), text);
}

/** Runs each brz command line in `folder`, without waiting for locks. Gives those that a lock refused. */
export async function refusedSteps(brz, folder: string, steps: string[]): Promise<string[]> {
  const code = `
import json, os
from breezy import commands, errors
commands._register_builtin_commands(); commands.install_bzr_command_hooks()
lockdir._DEFAULT_TIMEOUT_SECONDS = 0
os.chdir(sys.argv[1])
refused = []
for step in sys.argv[2:]:
  try: commands.run_bzr(step.split() + ["-q"])
  except errors.LockContention: refused.append(step)
print("\\n" + json.dumps(refused))`;
  return JSON.parse((await brz.script(code, folder, ...steps)).trim().split('\n').at(-1));
}
