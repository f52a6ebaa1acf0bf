/** The keys that ssh offers, in its order. */
import { createHash } from 'node:crypto';
import { access } from 'node:fs/promises';
import { userInfo } from 'node:os';
import { resolve } from 'node:path';
import { homeDirectory } from '../../machine/environment';
import { succeeds } from '../../support/errors';
import { forPrograms, git, type Exited, type Place } from './place';
import type { GitOptions } from '../../machine/run-git';

export interface Key {
  /** Its path, or the agent's name for it. */
  readonly name: string;
  readonly file?: string;
  readonly fingerprint?: string;
  /** Its public half, if the agent has it. */
  readonly inAgent?: string;
}

/** The command may hold a secret, so it is not an argument. */
const ALIAS = String.raw`alias.lockkeeper-shell=!f() { eval "$LOCKKEEPER_COMMAND \"\$@\""; }; f`;

/** In Git's own shell, which on Windows also has Git's own ssh. */
export function runInShell(
  place: Place,
  command: string,
  words: readonly string[],
  options: Partial<GitOptions>,
): Promise<Exited> {
  const environment = { ...place.environment, ...options.environment, LOCKKEEPER_COMMAND: command };
  return git(['-c', ALIAS, 'lockkeeper-shell', ...words], { ...forPrograms(place), ...options, environment });
}

/** What `ssh -G` prints for a keyword. */
export function valuesOf(config: string, keyword: string): string[] {
  return config
    .split(/\r?\n/)
    .flatMap((line) => (line.startsWith(`${keyword} `) ? line.slice(keyword.length + 1) : []));
}

/** Named keys that the agent has come first, then the agent's others, then the remaining files. */
export async function offeredKeys(
  place: Place,
  config: string,
  warnings: string[],
  signal?: AbortSignal,
): Promise<Key[]> {
  const value = (keyword: string): string | undefined => valuesOf(config, keyword)[0];
  if (/^(no|false)$/.test(value('pubkeyauthentication') ?? '')) return [];
  const { environment } = place;
  // ssh takes the home folder from the account, whatever HOME says.
  const account = await Promise.resolve()
    .then(() => userInfo())
    .catch(() => ({ homedir: homeDirectory(environment), username: '' }));
  const tokens: Partial<Record<string, string>> = {
    '~': account.homedir,
    '%d': account.homedir,
    '%u': account.username,
    '%h': value('hostname'),
    '%n': value('host'),
    '%p': value('port'),
    '%r': value('user'),
    '%%': '%',
  };
  const expand = (path: string): string =>
    path.replace(
      /^~(?=\/)|%.|\$\{?(\w+)\}?/g,
      (token, variable?: string) => (variable ? environment[variable] : tokens[token]) ?? token,
    );

  const socket = value('identityagent') ?? 'SSH_AUTH_SOCK';
  const agent =
    socket === 'none' ? [] : await agentKeys(place, socket === 'SSH_AUTH_SOCK' ? undefined : expand(socket), signal);
  const files: Key[] = [];
  for (const written of new Set(valuesOf(config, 'identityfile'))) {
    const file = resolve(place.root ?? '', expand(written));
    const isThere = await succeeds(access(file));
    if (!isThere && !(await succeeds(access(`${file}.pub`)))) {
      if (!written.startsWith('~/.ssh/id_')) warnings.push(`The key ${file} does not exist. Correct its IdentityFile.`);
      continue;
    }
    const { output } = await runInShell(place, 'ssh-keygen', ['-l', '-f', isThere ? file : `${file}.pub`], { signal });
    files.push({ name: file, file, fingerprint: /SHA256:\S+/.exec(output)?.[0] });
  }
  const fileOf = (key: Key): Key | undefined => files.find(({ fingerprint }) => fingerprint === key.fingerprint);
  return [
    ...agent.flatMap((key) => (fileOf(key) ? { ...key, ...fileOf(key) } : [])),
    ...agent.filter((key) => !fileOf(key) && value('identitiesonly') !== 'yes'),
    ...files.filter((file) => !agent.some((key) => fileOf(key) === file)),
  ];
}

async function agentKeys(place: Place, socket: string | undefined, signal?: AbortSignal): Promise<Key[]> {
  const environment = socket === undefined ? {} : { SSH_AUTH_SOCK: socket };
  const { status, output } = await runInShell(place, 'ssh-add', ['-L'], { environment, signal });
  if (status !== 0) return [];
  return [...output.matchAll(/^\S+ (\S+) ?(.*)$/gm)].map(([inAgent, blob = '', comment]) => {
    const fingerprint = `SHA256:${createHash('sha256').update(Buffer.from(blob, 'base64')).digest('base64').replace(/=+$/, '')}`;
    return { name: comment || fingerprint, fingerprint, inAgent };
  });
}
