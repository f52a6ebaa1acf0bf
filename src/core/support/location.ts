import { existsSync } from 'node:fs';
import { posix } from 'node:path';
import { LockkeeperError } from './errors';
import { limits } from './limits';
import { localPaths, normalisePath, type LocalPlace, type PathRules } from './local-paths';
import { decodeName, encodeName } from './name-bytes';
import { pathTooLong } from './path-errors';
import { withoutUrlPasswords, withoutUserInfo } from './safe-text';

/** A parsed path or URL. Its parts are not escaped. */
export interface Location {
  /** Without the `readonly+` and `nosmart+` prefixes. */
  readonly scheme: string;
  readonly readOnly: boolean;
  readonly noSmart: boolean;
  readonly user?: string;
  readonly password?: string;
  /** Lower case, and without the brackets of an IPv6 address. Empty for a local path. */
  readonly host: string;
  /** Only where the URL writes one. */
  readonly port?: number;
  /** Absolute, with forward slashes and no trailing one. */
  readonly path: string;
  /** The colocated branch that `,branch=NAME` names. */
  readonly branch?: string;
}

export const DEFAULT_PORTS: Readonly<Partial<Record<string, number>>> = {
  ssh: 22,
  http: 80,
  https: 443,
  ftp: 21,
  ftps: 21,
  bzr: 4155,
};

// WHATWG URL is no use here: it drops a default port, which authentication.conf matches on.
const URL_PARTS = /^([a-z][a-z0-9+.-]*):\/\/([^/]*)(.*)$/is;
const HOST_AND_PORT = /^(?:\[([0-9a-f:.]+)\]|([\p{L}\p{N}._-]*))(?::(\d*))?$/iu;
const SCP_FORM = /^(?:([\w.+-]+)@)?(?:\[([0-9a-f:.]+)\]|(\w[\w.-]*)):(?!\\)(.+)$/is;
/** A drive, or the scheme of a URL that lacks a slash. */
const NOT_A_HOST = /^([a-z]|file|s?ftps?|https?|ssh|bzr|git)$/i;

export function isUrl(text: string): boolean {
  return partsOfUrl(text, localPaths).length > 0;
}

/** On Windows, `C://a` is a path. */
function partsOfUrl(text: string, rules: PathRules): readonly string[] {
  return (rules.isWindows && /^[a-z]:/i.test(text) ? undefined : URL_PARTS.exec(text)) ?? [];
}

export function parseLocation(input: string): Location {
  return parseLocationBy(localPaths, input);
}

export function parseLocationBy(rules: PathRules, input: string): Location {
  const text = partsOfUrl(input.trim(), rules).length > 0 ? input.trim() : input;
  if (/^lp:/i.test(text)) {
    throw unsupported(
      text,
      'is a Launchpad alias. Use the bzr+ssh:// URL that "brz info" prints in a branch made from it.',
    );
  }
  const [, fullScheme, authority = '', rest = ''] = partsOfUrl(text, rules);
  if (fullScheme === undefined) return parseScpForm(text) ?? parseLocalPath(text, rules);
  if (/^(chroot|filtered)-/i.test(fullScheme)) {
    throw unsupported(text, "is a server's internal name. Use the URL that you push to, with this path under it.");
  }
  const [, prefixes = '', scheme = ''] = /^((?:readonly\+|nosmart\+)*)(.*)$/.exec(fullScheme.toLowerCase()) ?? [];
  const [readOnly, noSmart] = [prefixes.includes('readonly'), prefixes.includes('nosmart')];
  const { path, branch } = splitBranch(rest);
  // A Windows server's name, such as `wsl$`, need not be a host name.
  if (scheme === 'file' && rules.isWindows && /^([a-z]:(\\[^@]*)?|[^:@\\]*)$/i.test(authority))
    return { scheme, readOnly, noSmart, ...rules.fromUrl(unescapeUrl(authority), unescapeUrl(path)), branch };
  const at = authority.lastIndexOf('@');
  const [, address, name, port] = HOST_AND_PORT.exec(authority.slice(at + 1)) ?? [];
  const host = (address ?? name)?.toLowerCase();
  // In `user:12/34@host`, what looks like a host and port is a user and half a password.
  // So it is in `user:a@b/c@host`.
  const mayBePassword = at < 0 ? port !== undefined : authority.slice(0, at).includes(':');
  const ambiguous = rest.includes('@') && mayBePassword && !(port && isSurelyPath(host ?? '', rest));
  if (ambiguous || host === undefined || (port && (Number(port) < 1 || Number(port) > 65535)) || (!host && at >= 0)) {
    // The text is not repeated: the likely cause is a password with a slash in it.
    throw new LockkeeperError(
      'bad-location',
      `The ${scheme} URL has no valid host and port. In a password, write "/" as %2F; there and in a path, write "@" as %40.`,
    );
  }
  const [, user, password] = at < 0 ? [] : (/^([^:]*)(?::(.*))?$/s.exec(authority.slice(0, at)) ?? []);
  return {
    // Mercurial marks a whole path so, and then means what Git does.
    scheme: scheme === 'ssh' && rest.startsWith('//') ? 'git+ssh' : scheme,
    readOnly,
    noSmart,
    user: user ? unescapeUrl(user) : undefined,
    password: password ? unescapeUrl(password) : undefined,
    port: port ? Number(port) : undefined,
    ...placeOn(scheme, host, scheme === 'file' ? unescapeUrl(path) : unescapeWith(decodeName, path), rules),
    branch,
  };
}

/** Whether an `@` after a port is in a path: no user is named like that host, or no password begins like that path. */
function isSurelyPath(host: string, rest: string): boolean {
  return /^localhost$|:|\..+\./.test(host) || /^\/[\w.~-]+\/[^:@]*@/.test(rest);
}

/** Git's `user@host:path`, whose path is not escaped and starts in the home directory. A path that exists here wins. */
export function parseScpForm(text: string, exists: (name: string) => boolean = existsSync): Location | undefined {
  const [, user, address, name, path] = SCP_FORM.exec(text) ?? [];
  if (path === undefined || (!user && NOT_A_HOST.test(name ?? ''))) return undefined;
  if (path.includes('@') && !/^\/?[\w.~-]+\/[\w.~-]+\/[^:@]*@|^\/[\w.~-]+\/[^:@]*@/.test(path)) return undefined;
  if (exists(/^[^/]*/.exec(text)?.[0] ?? '')) return undefined;
  const host = (address ?? name ?? '').toLowerCase();
  const whole = path.startsWith('/') ? path : path.startsWith('~') ? `/${path}` : `/~/${path}`;
  return { scheme: 'git+ssh', readOnly: false, noSmart: false, user, host, path: serverPath(whole) };
}

/** Only the server knows what lies above a home directory, so those steps are kept. */
function serverPath(path: string): string {
  if (!path.startsWith('/~/')) return normalisePath(path);
  return `/~/${posix.normalize(`./${path.slice('/~/'.length)}`)}`.replace(/\/(\.\/?)?$/, '');
}

function placeOn(scheme: string, host: string, path: string, rules: PathRules): LocalPlace {
  return scheme === 'file' ? rules.fromUrl(host, path) : { host, path: serverPath(path) };
}

function parseLocalPath(text: string, rules: PathRules): Location {
  const login = loginIn(text);
  if (login && !existsSync(login)) throw mistypedUrl('This location');
  const { path, branch } = splitBranch(text);
  return { scheme: 'file', readOnly: false, noSmart: false, ...fromCurrentDirectory(path, rules), branch };
}

/** The start of text that looks like `user:password@host`. Taken for a path, it would be repeated in every message. */
function loginIn(text: string): string | undefined {
  return /^(?!(?:[\\/]{2}[?.][\\/])?[a-z]:[\\/])[^:]*:.*@[^/\\]*/is.exec(text.slice(0, limits.pathLength))?.[0];
}

function mistypedUrl(subject: string): LockkeeperError {
  return new LockkeeperError(
    'bad-location',
    `${subject} is neither a path that exists nor a URL. Write a URL as SCHEME://USER@HOST/PATH.`,
  );
}

function fromCurrentDirectory(path: string, rules: PathRules): LocalPlace {
  try {
    return rules.fromNative(path);
  } catch {
    throw new LockkeeperError(
      'not-found',
      'The current directory no longer exists. Go to another, or give a whole path.',
    );
  }
}

function splitBranch(text: string): { path: string; branch?: string } {
  const found = /,branch=([^/,]*)\/?$/.exec(text);
  return found ? { path: text.slice(0, found.index), branch: unescapeUrl(found[1] ?? '') } : { path: text };
}

function unsupported(text: string, explanation: string): LockkeeperError {
  return new LockkeeperError('unsupported', `${withoutUserInfo(text)} ${explanation}`);
}

/** A stray `%` stays as it is. */
export function unescapeUrl(text: string): string {
  return unescapeWith(String, text);
}

function unescapeWith(decode: (bytes: Buffer) => string, text: string): string {
  return text.replace(/(?:%[0-9a-f]{2})+/gi, (run) => decode(Buffer.from(run.replaceAll('%', ''), 'hex')));
}

export function escapePath(path: string): string {
  return path.replace(/[^\w/.~:+=-]+/g, (run) => encodeName(run).toString('hex').toUpperCase().replace(/../g, '%$&'));
}

export function formatHost({ host, port }: Pick<Location, 'host' | 'port'>): string {
  return `${host.includes(':') ? `[${host}]` : host}${port === undefined ? '' : `:${port}`}`;
}

/** Everything before the path. It never holds the password. */
export function formatOrigin(location: Location): string {
  const prefixes = `${location.readOnly ? 'readonly+' : ''}${location.noSmart ? 'nosmart+' : ''}`;
  const user = location.user === undefined ? '' : `${encodeURIComponent(location.user)}@`;
  const isShare = location.scheme === 'file' && !location.host.includes(':');
  const host = isShare ? location.host.replace(/[@?#% ]/g, escapePath) : location.host;
  return `${prefixes}${location.scheme}://${user}${formatHost({ host, port: location.port })}`;
}

/** The URL without its password or branch name. */
export function formatUrl(location: Location): string {
  return formatOrigin(location) + escapePath(location.path);
}

/** Resolves a location that a file of the place `base` gives, which may be relative to it. */
export function resolveLocation(base: Location, reference: string): Location {
  if (reference.length > limits.pathLength) throw pathTooLong(`A location in ${displayUrl(formatUrl(base))}`);
  const isWindowsPath = /^([a-z]:[\\/]|\\\\)/i.test(reference);
  if (isUrl(reference) || /^lp:/i.test(reference) || isWindowsPath) return parseLocation(reference);
  if (loginIn(reference)) throw mistypedUrl(`A location in ${displayUrl(formatUrl(base))}`);
  const { path, branch } = splitBranch(reference);
  const joined = path.startsWith('/') ? unescapeUrl(path) : `${base.path}/${unescapeUrl(path)}`;
  return { ...base, path: placeOn(base.scheme, base.host, joined.replace(/^\/+/, '/'), localPaths).path, branch };
}

export function isLocalUrl(url: string): boolean {
  return /^(readonly\+|nosmart\+)*file:\/\//.test(url);
}

/** The operating system's name for a path of a `file:` location. */
export function nativePath(host: string, path: string): string {
  return localPaths.toNative({ host, path });
}

/** For people: a location's path, as this system writes it where it is local. */
export function displayPath({ scheme, host, path }: Location): string {
  return scheme === 'file' ? nativePath(host, path) : path;
}

/** For people: a path where the URL is local, else the URL. */
export function displayUrl(url: string): string {
  if (!url.startsWith('file://')) return withoutUrlPasswords(url);
  const { host, path } = parseLocation(url);
  return nativePath(host, path);
}

/** A name for text that could not be read as a location. A password may hold anything, and its `@host` may be missing. */
export function refusedName(text: string): string {
  const [, scheme = '', rest = ''] = /^([\w+.-]+:\/\/)?(?:.*@)?(.*)$/s.exec(text.trim()) ?? [];
  return scheme + (scheme ? rest.replace(/^([^:/[]*):(?!\d{1,5}(\/|$)).*/s, '$1') : rest);
}

export function lastSegment(url: string): string {
  return unescapeUrl(url.split('/').findLast((segment) => segment !== '') ?? url);
}
