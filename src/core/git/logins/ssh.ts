/** The keys for an SSH remote, by the ssh command that Git would run. */
import { LockkeeperError } from '../../support/errors';
import { unescapeUrl } from '../../support/location';
import { printable } from '../../support/safe-text';
import type { Network } from '../../transport/network';
import { parseAddress } from './address';
import { NO_LOGIN, type Candidate, type Found, type Notes } from './answer';
import { lastOf, quote, spotOf, trustedSettings, whyNotRun, type Place } from './place';
import { offeredKeys, runInShell, valuesOf, type Key } from './ssh-keys';
import { tryKeys } from './ssh-trial';

export interface SshAddress {
  /** With any `user@`. */
  readonly destination: string;
  readonly port?: string;
  readonly path: string;
}

export function parseSshAddress(url: string): SshAddress | undefined {
  const address = parseAddress(url);
  if (address) {
    if (!/^(ssh|git\+ssh|ssh\+git)$/.test(address.scheme)) return undefined;
    const host = address.host.replace(/:\d*$/, '').replace(/[[\]]/g, '');
    const destination = address.user ? `${address.user}@${host}` : host;
    return {
      destination,
      port: /:(\d+)$/.exec(address.host)?.[1],
      path: unescapeUrl(address.path).replace(/^\/~/, '~'),
    };
  }
  const [, host, path = ''] = /^((?:[^:/[]*@)?\[[^\]]+\]|[^:/]+):(?!:)(.*)$/s.exec(url) ?? [];
  if (host === undefined || (process.platform === 'win32' && host.length === 1)) return undefined;
  const bare = host.replace(/[[\]]/g, '');
  const [, destination = bare, port] = /^([^:]*):(\d+)$/.exec(bare) ?? [];
  return { destination, port, path };
}

export async function sshLogins(
  network: Network,
  place: Place,
  address: SshAddress & { readonly remote: string | null },
  notes: Notes,
  signal?: AbortSignal,
): Promise<Found | undefined> {
  const { destination, port, path } = address;
  // ssh may hand these names to a shell.
  if (/(^|@)-|[\s\p{Cc}'"`$;&|<>()]/u.test(destination) || path.startsWith('-'))
    throw new LockkeeperError(
      'bad-location',
      'The SSH URL has a user, host or path that is not safe to use. Correct it.',
    );
  const command = await commandOf(place, notes);
  const variant = place.environment.GIT_SSH_VARIANT ?? lastOf(place.settings, 'ssh.variant')?.value ?? 'auto';
  if (variant === 'auto' ? /plink(\.exe)?(["'\s]|$)/i.test(command) : variant !== 'ssh')
    return void notes.warnings.push("Git's ssh command is not OpenSSH, so its keys cannot be listed.");
  const target = [...(port === undefined ? [] : ['-p', port]), destination];
  const { status, output, errors } = await runInShell(place, command, ['-G', ...target], { signal });
  const [[user = null], [host], [realPort]] = [
    valuesOf(output, 'user'),
    valuesOf(output, 'hostname'),
    valuesOf(output, 'port'),
  ];
  if (status !== 0 || host === undefined) {
    const said =
      /^.*(Bad configuration option|Can't open user config file|Bad owner or permissions|not found).*$/m.exec(
        errors,
      )?.[0];
    throw new LockkeeperError(
      'bad-configuration',
      `Git's ssh command cannot show its settings${said ? ` (${printable(said.trim(), 300)})` : ''}. Check it, and your ssh config.`,
    );
  }
  notes.steps.push(`ssh signs in to ${host}, port ${realPort}, as ${user}.`);
  for (const [, file] of errors.matchAll(/Identity file (.*) not accessible/g))
    notes.warnings.push(`The key ${file} cannot be read.`);
  if (valuesOf(output, 'identitiesonly')[0] === 'yes')
    notes.steps.push("IdentitiesOnly leaves out the agent's other keys.");
  const keys = await offeredKeys(place, output, notes.warnings, signal);
  notes.steps.push(
    keys.length > 0
      ? `It offers these keys in turn: ${keys.map(({ name }) => name).join(', ')}.`
      : 'It has no key to offer.',
  );

  const candidateOf = ({ name, file }: Key): Candidate => ({
    login: { ...NO_LOGIN, user, key: name, source: file ? 'ssh-key' : 'ssh-agent', origin: file ?? 'the ssh agent' },
    removal: 'Name only the key that works in your ssh config, with IdentityFile and "IdentitiesOnly yes"',
  });
  const [first, ...others] = keys.map(candidateOf);
  const program = (name: string, usual: string): string =>
    lastOf(trustedSettings(place), `remote.${address.remote}.${name}`)?.value ?? usual;
  const push = `${program('receivepack', 'git-receive-pack')} ${quote(path)}`;
  const fetch = `${program('uploadpack', 'git-upload-pack')} ${quote(path)}`;
  const server = {
    place,
    command,
    target,
    push,
    fetch,
    name: `${host}:${realPort}`,
    timeoutMs: network.settings().timeoutMs,
  };
  return {
    first,
    others,
    async test(signal) {
      const [taken, ...rest] = (await tryKeys(server, keys, signal)).map(({ key, trial }) => ({
        ...candidateOf(key),
        ...trial,
      }));
      return { first: taken, others: rest };
    },
  };
}

async function commandOf(place: Place, notes: Notes): Promise<string> {
  const { GIT_SSH_COMMAND, GIT_SSH } = place.environment;
  const setting = lastOf(trustedSettings(place), 'core.sshcommand');
  if (!GIT_SSH_COMMAND && setting !== lastOf(place.settings, 'core.sshcommand')) {
    notes.isPartial = true;
    notes.warnings.push(`The repository's core.sshCommand is not run, since ${whyNotRun(place)}.`);
  }
  const namer = GIT_SSH_COMMAND
    ? 'GIT_SSH_COMMAND'
    : setting
      ? `core.sshCommand in ${(await spotOf(setting, place)).origin}`
      : GIT_SSH && 'GIT_SSH';
  if (namer) notes.steps.push(`Git's ssh command comes from ${namer}.`);
  return GIT_SSH_COMMAND || setting?.value || (GIT_SSH ? quote(GIT_SSH) : 'ssh');
}
