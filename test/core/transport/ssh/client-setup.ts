import { spawn, execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { Lockkeeper } from '../../../../src/core/lockkeeper';
import { parseLocation } from '../../../../src/core/support/location';
import { openSshChannel } from '../../../../src/core/transport/ssh/open';
import { scriptedPrompter } from '../../../support/credentials';
import { scratchFolder, writeFiles } from '../../../support/scratch';
import { startSshd } from '../../../support/servers/sshd';

export const vendors = ['builtin', 'openssh'];

export async function sshdFor(t, options) {
  const server = await startSshd(options);
  t.after(server.stop);
  return server;
}

/** A client with a HOME of its own. `config` comes before the lines that name its key and known hosts. */
export function clientFor(
  server,
  ssh,
  { config = '', answers = [], env = {}, key = server.keyFile, knownHosts, timeoutMs = 20_000 } = {},
) {
  const home = scratchFolder();
  const knownHostsFile = join(home, '.ssh/known_hosts');
  writeFiles(home, {
    '.ssh/config': `${config}\nHost *\n IdentityFile ${key}\n UserKnownHostsFile ${knownHostsFile}\n`,
    '.ssh/known_hosts': knownHosts ?? `[127.0.0.1]:* ${server.hostKeys[0]}\n`,
  });
  const prompter = scriptedPrompter(...answers);
  const log = [];
  const logger = { debug: (line) => log.push(line), info: (line) => log.push(line), warn: (line) => log.push(line) };
  const keeper = new Lockkeeper({
    environment: { PATH: process.env.PATH, HOME: home, ...env },
    prompter,
    logger,
    network: () => ({ ssh, timeoutMs }),
  });
  const open = (service, { url = server.url('sftp'), ...call } = {}) =>
    openSshChannel(parseLocation(url), service, keeper.network, call);
  async function run(command, options) {
    const channel = await open({ command }, options);
    let output = '';
    const cause = await new Promise((resolve) => channel.listen((data) => (output += data), resolve));
    return { output: output.trim(), cause };
  }
  /** Logs in, and gives the session's folder, which tells one server from another. */
  const where = async (options) => (await run('pwd', options)).output;
  return { home, knownHostsFile, keeper, prompter, asked: prompter.asked, log, open, run, where };
}

export async function agentWith(t, ...keys) {
  const env = { SSH_AUTH_SOCK: join(scratchFolder(), 'agent') };
  const agent = spawn('ssh-agent', ['-D', '-a', env.SSH_AUTH_SOCK], { stdio: ['ignore', 'pipe', 'ignore'] });
  t.after(() => agent.kill());
  await once(agent.stdout, 'data');
  execFileSync('ssh-add', ['-q', ...keys], { env: { ...env, PATH: process.env.PATH } });
  return env;
}

export function keyPath() {
  return join(scratchFolder(), 'key');
}

export function supplyPassword(client, url, password) {
  client.keeper.logins.noteUrl({ ...parseLocation(url), password });
}
