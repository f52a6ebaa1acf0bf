/** A user who is not root, and so cannot look into other people's processes, nor into their own ssh-agent. */
import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, existsSync, readdirSync, readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { cliPath, startProgram } from './cli';
import { scratchFolder } from './scratch';

export const isRoot = process.getuid?.() === 0;

const UNSHARE = ['unshare', ...(isRoot ? [] : ['--map-current-user', '--keep-caps']), '--mount'];

/** A `wrapper` under which `source` is mounted at `target`, for that command alone. */
export function withBindMount(source: string, target: string, { container = false } = {}): string[] {
  const script = `mount --bind "$1" "$2" ${container ? '&& cd "$2" ' : ''}&& shift 2 && "$@"`;
  return [
    ...UNSHARE,
    ...(container ? ['--pid', '--fork', '--mount-proc'] : []),
    'sh',
    '-c',
    script,
    'sh',
    source,
    target,
  ];
}

/** Like `needs`. Some systems give no namespaces to a user, or to a container's root. */
export function needsNamespaces() {
  const [program, ...args] = withBindMount('/tmp', '/tmp', { container: true });
  if (spawnSync(program, [...args, 'true']).status === 0) return {};
  if (process.env.CI === 'true') throw new Error('This test needs unshare to work, and CI=true allows no skipping.');
  return { skip: 'needs mount and pid namespaces' };
}

async function waitUntil(condition: () => unknown, describe: () => string): Promise<void> {
  for (const deadline = Date.now() + 60_000; !condition(); await delay(20)) {
    if (Date.now() > deadline) throw new Error(`Gave up waiting: ${describe()}`);
  }
}

function isGroupRunning(group: number): boolean {
  return readdirSync('/proc').some((pid) => {
    try {
      const [state, , own] = readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ').at(-1).split(' ');
      return Number(own) === group && state !== 'Z';
    } catch {
      return false;
    }
  });
}

/** Under root, a number with no account, which no other test file has. Otherwise the current user. Linux only. */
export function createOrdinaryUser(variables = {}) {
  const id = 40_000 + (process.pid % 20_000);
  const prefix = isRoot ? ['setpriv', `--reuid=${id}`, `--regid=${id}`, '--clear-groups'] : ['env'];
  const home = scratchFolder();
  // Root's own PATH may lead through folders that are closed to others.
  const env = {
    PATH: `/usr/bin:/bin:${process.env.PATH}`,
    GIT_CONFIG_NOSYSTEM: '1',
    HOME: home,
    LC_ALL: 'C.UTF-8',
    ...variables,
  };

  /** Makes what the test wrote the user's own. */
  function give(path: string): string {
    if (isRoot) execFileSync('chown', ['-R', `${id}:${id}`, path]);
    return path;
  }

  // The project and Node may lie where only root can go.
  cpSync(dirname(cliPath), join(home, 'dist'), { recursive: true });
  const node = isRoot && process.execPath.startsWith(homedir()) ? join(home, 'node') : process.execPath;
  if (node !== process.execPath) cpSync(process.execPath, node);
  give(home);

  /** Gives the output of a command that succeeds. `wrapper` runs before the change of user. */
  async function run(folder: string, command: string[], { variables: more = {}, wrapper = [] } = {}) {
    const [program, ...args] = [...wrapper, ...prefix, ...command];
    const { child, result } = startProgram(program, args, { env: { ...env, ...more }, folder });
    child.stdin.end();
    const { status, stdout, stderr } = await result;
    if (status !== 0) throw new Error(`${command.join(' ')} ended with ${status}:\n${stdout}${stderr}`);
    return stdout;
  }

  /** Starts a process group, whose input stays open. */
  function start(folder: string, command: string[], { variables: more = {}, wrapper = [] } = {}) {
    const [program, ...args] = [...wrapper, ...prefix, ...command];
    const child = spawn(program, args, { cwd: folder, env: { ...env, ...more }, detached: true });
    let output = '';
    for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk) => (output += chunk));
    const exited = once(child, 'exit');
    let killed: Promise<void> | undefined;
    const until = (condition: (output: string) => unknown) =>
      waitUntil(
        () => {
          if (condition(output)) return true;
          if (child.exitCode !== null) throw new Error(`${command.join(' ')} ended early: ${output}`);
        },
        () => `${command.join(' ')}: ${output}`,
      );
    async function kill() {
      if (isGroupRunning(child.pid)) process.kill(-child.pid, 'SIGKILL');
      await exited;
      await waitUntil(
        () => !isGroupRunning(child.pid),
        () => `${command.join(' ')} did not end`,
      );
    }
    return { pid: child.pid, input: child.stdin, until, kill: () => (killed ??= kill()) };
  }

  async function startSshAgent() {
    const socket = join(home, 'agent');
    const agent = start(home, ['ssh-agent', '-D', '-a', socket]);
    await agent.until(() => existsSync(socket));
    return agent;
  }

  return { home, cli: [node, join(home, 'dist/cli.js')], give, run, start, startSshAgent };
}
