/** netrc as a credential store: where the file is, whether it may be trusted, and which entry applies. */
import { access } from 'node:fs/promises';
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import type { Environment } from '../machine/environment';
import { succeeds } from '../support/errors';
import { DEFAULT_PORTS, formatHost } from '../support/location';
import { withoutUrlPasswords } from '../support/safe-text';
import { readCredentialFile, type CredentialFile } from './credential-file';
import { problem, type FileEntry, type FileProblem, type FileReport } from './file-report';
import { parseNetrc, type NetrcEntry, type ParsedNetrc } from './netrc';
import { isHostName, mentionsHost } from './never-matches';
import type { CredentialQuery, CredentialStore, Warn } from './stores';

export interface NetrcPlace {
  readonly path: string;
  /** Nobody named it, so it is refused unless it is private. */
  readonly isDefault: boolean;
}

export async function findNetrc(
  environment: Environment,
  override?: string,
  platform = process.platform,
): Promise<NetrcPlace> {
  const named = override || environment.NETRC;
  if (named) return { path: resolve(named), isDefault: false };
  const homes = platform === 'win32' ? [environment.HOME, environment.USERPROFILE] : [environment.HOME];
  const folders = homes.filter((home): home is string => Boolean(home));
  const names = platform === 'win32' ? ['.netrc', '_netrc'] : ['.netrc'];
  for (const path of (folders.length > 0 ? folders : [homedir()]).flatMap((folder) =>
    names.map((name) => join(folder, name)),
  )) {
    if (await succeeds(access(path))) return { path, isDefault: true };
  }
  return { path: join(folders[0] ?? homedir(), '.netrc'), isDefault: true };
}

export function netrcStore(locate: () => Promise<NetrcPlace>): CredentialStore {
  /** The entries of `HOST:PORT`, of the host, then `default`, wherever that stands in the file. */
  async function entriesFor({ scheme, host, port, mustName }: CredentialQuery, warn: Warn): Promise<NetrcEntry[]> {
    const { path, isDefault } = await locate();
    const file = await readCredentialFile(path);
    const netrc = parseNetrc(file.text);
    const { failure, problems } = report(file, netrc, isDefault);
    if (file.failure) warn(file.failure);
    const hasEntry = mentionsHost(file.text, host) || netrc.entries.some(({ machine }) => machine === null);
    for (const { line, severity, message } of problems) {
      // An error may have hidden any entry. A warning is of the one on its line.
      const machine = severity === 'error' ? null : netrc.entries.find((each) => each.line === line)?.machine;
      warn(`${path}:${line}: ${message}`, { otherServer: machine ? !mentionsHost(machine, host) : !hasEntry });
    }
    if (failure) return [];
    const keys = [formatHost({ host, port: port ?? DEFAULT_PORTS[scheme] }), host, null];
    return keys
      .slice(0, mustName === 'port' ? 1 : mustName === 'host' ? 2 : 3)
      .flatMap((key) => netrc.entries.filter(({ machine }) => hostKey(machine) === hostKey(key)));
  }

  return {
    name: 'netrc',
    async decode(query, _encoded, warn) {
      // The section that names this store has named the port.
      return (await entriesFor({ ...query, mustName: query.mustName && 'host' }, warn)).find(
        ({ login }) => login === query.user,
      )?.password;
    },
    async lookUp(query, warn, explain) {
      // A login here is often a token, which would land in sshd's log.
      if (query.scheme === 'ssh') return void explain?.('neither ssh nor brz uses netrc for ssh');
      const { user } = query;
      const entries = await entriesFor(query, warn);
      // A machine with only a password serves whoever is named.
      const fits = ({ machine, login, password }: NetrcEntry): boolean =>
        login ? user === undefined || login === user : user !== undefined && machine !== null && password !== undefined;
      const entry = entries.find((each) => each.machine !== null && each.login && fits(each)) ?? entries.find(fits);
      const name = user ?? entry?.login;
      return entry && name !== undefined ? { user: name, password: entry.password } : undefined;
    },
  };
}

export function reportNetrc(file: CredentialFile, isDefault: boolean): FileReport {
  return report(file, parseNetrc(file.text), isDefault);
}

function report(file: CredentialFile, netrc: ParsedNetrc, isDefault: boolean): FileReport {
  const exposure = exposureOf(file, netrc, isDefault);
  const idle = [...shadowed(netrc), ...neverMatching(netrc)];
  const unused = new Set(idle.map(({ line }) => line));
  const problems: FileProblem[] = [
    ...(exposure ? [exposure] : []),
    ...netrc.errors.map(({ line, cause }) => problem(line, 'error', 'syntax', cause)),
    ...idle,
  ];
  return {
    source: 'netrc',
    path: file.path,
    exists: file.exists,
    failure: file.failure ?? (isDefault ? exposure?.message : undefined),
    entries: netrc.entries.map((entry) => ({ ...entryOf(entry), ...(unused.has(entry.line) && { isUnused: true }) })),
    problems: problems.sort((left, right) => left.line - right.line),
  };
}

function exposureOf(
  { mode = 0, ownedByOther }: CredentialFile,
  { entries }: ParsedNetrc,
  isDefault: boolean,
): FileProblem | undefined {
  const line = entries.find(({ password, account }) => (password ?? account) !== undefined)?.line;
  if (line === undefined) return undefined;
  if (ownedByOther && isDefault) {
    const message = 'Another user owns this file, so it is not used. Make it your own, with mode 600.';
    return problem(line, 'error', 'owner', message);
  }
  if ((mode & 0o066) === 0) return undefined;
  const message = `Other users can read or write this file (mode ${mode.toString(8)})${isDefault ? ', so it is not used' : ''}. Set its mode to 600.`;
  return problem(line, isDefault ? 'error' : 'warning', 'permissions', message);
}

const MAX_WARNINGS = 100;

function neverMatching({ entries }: ParsedNetrc): FileProblem[] {
  const message = "This machine never matches. Write only the server's name or address, with :PORT if you need it.";
  const isServer = (machine: string): boolean =>
    !machine.startsWith('.') &&
    (isHostName(machine) || isHostName(hostKey(machine.replace(/:[1-9]\d{0,4}$/, '')) ?? ''));
  return entries
    .filter(({ machine }) => machine !== null && !isServer(machine))
    .slice(0, MAX_WARNINGS)
    .map(({ line }) => problem(line, 'warning', 'never-matches', message));
}

function shadowed({ entries }: ParsedNetrc): FileProblem[] {
  const firstLines = new Map<string, number>();
  const problems: FileProblem[] = [];
  for (const { machine, login, password, line } of entries) {
    if ((login ?? password) === undefined) continue;
    const key = JSON.stringify([hostKey(machine), login]);
    const first = firstLines.get(key);
    if (first === undefined) firstLines.set(key, line);
    else {
      const message = `This entry is never used: line ${first} has the same machine and login. Remove one.`;
      problems.push(problem(line, 'warning', 'shadowed', message));
    }
  }
  return problems.slice(0, MAX_WARNINGS);
}

/** An IPv6 address may be written with or without its brackets. */
function hostKey(host: string | null): string | null {
  return host?.toLowerCase().replace(/^\[(.*)\]$/, '$1') ?? null;
}

function entryOf({ line, machine, login, password }: ParsedNetrc['entries'][number]): FileEntry {
  return {
    line,
    name: withoutUrlPasswords(machine ?? 'default'),
    user: login ?? null,
    scope: withoutUrlPasswords(machine ?? 'any other host'),
    secret: password === undefined ? null : 'password',
  };
}
