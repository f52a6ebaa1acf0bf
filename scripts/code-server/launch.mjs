import { spawn } from 'node:child_process';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { run } from '../lib/processes.mjs';

const startTimeoutMs = 60_000;
const stopTimeoutMs = 3_000;

/** These would override the address or the password, or hand the folder to an editor that is already open. */
const overriding = /^(PORT|PASSWORD|HASHED_PASSWORD|CODE_SERVER_.*|VSCODE_.*|NODE_TEST_CONTEXT)$/;

/** The command line and environment that keep all of code-server's state inside the profile. */
async function prepare(installation, profile, { env = process.env, password }) {
  const config = join(profile.folder, 'code-server.yaml');
  // JSON is YAML. The password goes in a private file, so that it is in no command line or environment.
  const access = password ? { auth: 'password', password } : { auth: 'none' };
  await writeFile(config, JSON.stringify(access), { mode: 0o600 });
  return {
    args: [installation.entry, '--config', config, ...profile.args],
    env: {
      ...Object.fromEntries(Object.entries(env).filter(([name]) => !overriding.test(name))),
      XDG_DATA_HOME: join(profile.folder, 'data'),
      EXTENSIONS_GALLERY: '{}',
    },
  };
}

export async function installExtensions(installation, profile, vsixFiles, options = {}) {
  if (vsixFiles.length === 0) return;
  const { args, env } = await prepare(installation, profile, options);
  const requests = vsixFiles.flatMap((file) => ['--install-extension', file]);
  await run(installation.node, [...args, ...requests], { env, quiet: true });
}

/** Starts code-server on a free loopback port. Options: `env`, `password`, and `trusted` to skip Workspace Trust. */
export async function launchCodeServer(installation, profile, options = {}) {
  const { args, env } = await prepare(installation, profile, options);
  args.push('--bind-addr', '127.0.0.1:0', '--disable-telemetry', '--disable-update-check', '--disable-proxy');
  if (options.trusted) args.push('--disable-workspace-trust');

  // Its own process group lets `stop` reach the extension hosts and watchers that it forks.
  const child = spawn(installation.node, args, { env, detached: true, stdio: ['ignore', 'pipe', 'pipe'] });
  const exited = new Promise((resolve) => child.once('exit', resolve).once('error', resolve));
  const kill = () => signalGroup(child, 'SIGKILL');
  process.once('exit', kill);

  async function stop() {
    signalGroup(child, 'SIGTERM');
    const deadline = setTimeout(kill, stopTimeoutMs);
    await exited;
    clearTimeout(deadline);
    kill();
    process.off('exit', kill);
  }

  let output = '';
  let deadline;
  try {
    const origin = await new Promise((resolve, reject) => {
      const fail = (what) => reject(new Error(`code-server ${what}:\n${output}`));
      deadline = setTimeout(fail, startTimeoutMs, 'did not start in time');
      exited.then((status) => fail(`ended with ${status}`));
      child.stderr.on('data', (chunk) => (output += chunk));
      child.stdout.on('data', (chunk) => {
        output += chunk;
        const address = /listening on (http:\/\/127\.0\.0\.1:\d+)\//.exec(output)?.[1];
        if (address) resolve(address);
      });
    });
    return { origin, exited, stop, output: () => output };
  } catch (error) {
    await stop();
    throw error;
  } finally {
    clearTimeout(deadline);
  }
}

/** The address that opens a folder or a .code-workspace file. */
export function workspaceUrl(origin, path) {
  const kind = path.endsWith('.code-workspace') ? 'workspace' : 'folder';
  return `${origin}/?${kind}=${encodeURIComponent(path).replaceAll('%2F', '/')}`;
}

function signalGroup(child, signal) {
  if (child.pid === undefined) return;
  try {
    process.kill(-child.pid, signal);
  } catch (error) {
    // macOS answers EPERM for a group whose members have all ended.
    if (error.code !== 'ESRCH' && error.code !== 'EPERM') throw error;
  }
}
