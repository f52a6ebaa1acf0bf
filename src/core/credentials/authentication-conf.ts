/** authentication.conf: its sections, and which one applies. Matching follows Breezy. */
import { parseBoolean, parseConfigFile, type ConfigFile, type ConfigSection } from '../support/config-file';
import { withoutUrlPasswords } from '../support/safe-text';
import { misspeltKeys } from './misspelt-keys';
import { isHostName, mentionsHost, whyNeverMatches } from './never-matches';
import type { CredentialQuery } from './stores';

export interface AuthSection {
  readonly name: string;
  readonly line: number;
  readonly source: ConfigSection;
  readonly scheme?: string;
  readonly host?: string;
  readonly port?: number;
  readonly path?: string;
  readonly user?: string;
  readonly password?: string;
  readonly encoding: string;
  readonly token?: string;
  readonly tokenScheme: string;
  readonly verifyCertificates: boolean;
  /** Why it can never apply. Half a section could send a password to the wrong host. */
  readonly defect?: string;
}

export interface AuthFile {
  readonly config: ConfigFile;
  readonly sections: readonly AuthSection[];
}

const MATCH_KEYS = ['scheme', 'host', 'port', 'path', 'user', 'password_encoding'];
const SHOWN_KEYS = [...MATCH_KEYS, 'token_scheme'];

export function parseAuthFile(text: string): AuthFile {
  const config = parseConfigFile(text);
  return { config, sections: config.sections.map(readSection) };
}

export function parsePort(value: string): number | undefined {
  return /^\s*[+-]?\d+(_\d+)*\s*$/.test(value) ? Number(value.replaceAll('_', '')) : undefined;
}

/** `user=ada password=pw` on one line, or a URL with a password as the host. Such a value must never be shown. */
export function swallowsSecret(key: string, value = ''): boolean {
  return (
    (SHOWN_KEYS.includes(key) && /\s(password|token)\s*=/i.test(value)) || (key === 'host' && /^[^:]*:.*@/s.test(value))
  );
}

function readSection(source: ConfigSection): AuthSection {
  const swallowing = SHOWN_KEYS.filter((key) => swallowsSecret(key, source.entries.get(key)?.value));
  const value = (key: string): string | undefined => {
    const entry = source.entries.get(key);
    return entry?.isList || swallowing.includes(key) ? undefined : entry?.value;
  };
  const port = value('port');
  const list = MATCH_KEYS.find((key) => source.entries.get(key)?.isList);
  const [misspelt] = misspeltKeys(source);
  const defects = [
    source.broken && 'one of its lines cannot be read',
    list && `its ${list} is a list`,
    swallowing[0] && `its ${swallowing[0]} seems to hold a password, which needs a line of its own`,
    port !== undefined && parsePort(port) === undefined && 'its port is not a number',
    misspelt && `it has no ${misspelt.meant}, and line ${misspelt.line} seems meant to give one`,
  ];
  return {
    name: withoutUrlPasswords(source.name),
    line: source.line,
    source,
    scheme: value('scheme'),
    host: value('host')?.toLowerCase(),
    port: port === undefined ? undefined : parsePort(port),
    path: value('path'),
    user: value('user'),
    password: value('password'),
    encoding: value('password_encoding') ?? 'plain',
    token: value('token') || undefined,
    tokenScheme: value('token_scheme') || 'Bearer',
    verifyCertificates: parseBoolean(value('verify_certificates')) ?? true,
    defect: defects.find((defect) => typeof defect === 'string'),
  };
}

function hostMatches(pattern: string, host: string): boolean {
  return host === pattern || (pattern.startsWith('.') && host.endsWith(pattern));
}

/** Why a section does not apply, or `undefined` if it does. */
export function mismatch(section: AuthSection, query: CredentialQuery): string | undefined {
  const { scheme, host, port, path, user } = section;
  if (section.defect) return section.defect;
  if (scheme !== undefined && scheme !== query.scheme)
    return `its scheme is ${scheme}, and this URL looks up ${query.scheme}`;
  if (host !== undefined && !hostMatches(host, query.host)) return `its host is ${host}`;
  if (port !== undefined && port !== query.port)
    return `its port is ${port}, and the URL writes ${query.port ?? 'none'}`;
  if (query.mustName && (host === undefined || section[query.mustName] === undefined))
    return query.forGit
      ? "it does not name this server, so Git's helpers come first"
      : 'a redirect led here, and it does not name this server';
  if (path !== undefined && !pathMatches(path, query)) return `its path is ${path}`;
  if (user !== undefined && query.user !== undefined && user !== query.user)
    return `its user is ${user}, not ${query.user}`;
  return user === undefined && section.token === undefined ? 'it has no user or token' : undefined;
}

/** Whether it seems written for this server, even if a slip keeps it from matching. */
export function isMeantFor({ scheme, host, port, source }: AuthSection, query: CredentialQuery): boolean {
  if (scheme !== undefined && !whyNeverMatches('scheme', scheme) && scheme !== query.scheme) return false;
  if (port !== undefined && query.port !== undefined && port !== query.port) return false;
  const namesHost = source.entries.has('host') || misspeltKeys(source).some(({ meant }) => meant === 'host');
  if (host !== undefined && isHostName(host)) return hostMatches(host, query.host);
  return !namesHost || [...source.entries.values()].some(({ value }) => mentionsHost(value, query.host));
}

/** Breezy compares with the unescaped path of a directory, which ends in a slash. For ssh it compares no path. */
function pathMatches(prefix: string, { scheme, path }: CredentialQuery): boolean {
  if (path === undefined || scheme === 'ssh') return true;
  return `${path}/`.startsWith(prefix) && (path !== '/' || prefix !== '//');
}

/** Whether `earlier` applies wherever `later` would. */
export function shadows(earlier: AuthSection, later: AuthSection): boolean {
  if (earlier.defect || later.defect || (earlier.user === undefined && earlier.token === undefined)) return false;
  return (
    (earlier.scheme === undefined || earlier.scheme === later.scheme) &&
    (earlier.host === undefined || (later.host !== undefined && hostMatches(earlier.host, later.host))) &&
    (earlier.port === undefined || earlier.port === later.port) &&
    (earlier.path === undefined || later.scheme === 'ssh' || later.path?.startsWith(earlier.path) === true) &&
    // A URL that names the later section's user still reaches it.
    (earlier.user === undefined || earlier.user === later.user)
  );
}
