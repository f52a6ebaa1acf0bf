/** Where git-lfs would keep a repository's locks, as a pure function of its configuration. */
import { LockkeeperError } from '../support/errors';
import { formatUrl, isUrl, parseLocation, parseScpForm, type Location } from '../support/location';
import { printable, withoutUserInfo } from '../support/safe-text';
import { portOf } from '../transport/http/protocol/message';
import { settingOf, subsectionOf, valueOf, type Config, type Setting } from './config';

export type Operation = 'upload' | 'download';

export interface Endpoint {
  /** Of the API, without a login. For SSH it is a guess, which serves where the server gives no other. */
  readonly url: string;
  readonly location: Location;
  /** Its path is what `git-lfs-authenticate` is given. */
  readonly ssh?: Location;
  /** What Git's helpers are asked about: the remote where it is on the same server, else the API. */
  readonly login: Location;
  readonly needsConsent: boolean;
}

/** Locks belong to the remote that is pushed to. */
export function remoteOf(config: Config, branch: string | undefined): string {
  const ofBranch = (name: string): string | undefined => branch && valueOf(config, `branch.${branch}.${name}`);
  const names = new Set(config.filter(({ key }) => /^remote\..+\./s.test(key)).map(({ key }) => subsectionOf(key)));
  return (
    ofBranch('pushremote') ??
    valueOf(config, 'remote.lfspushdefault') ??
    valueOf(config, 'remote.pushdefault') ??
    ofBranch('remote') ??
    valueOf(config, 'remote.lfsdefault') ??
    (names.size === 1 ? [...names][0] : undefined) ??
    'origin'
  );
}

/** The ref that a push would update, by which a server may decide who can lock. */
export function refOf(config: Config, branch: string | undefined): string | undefined {
  if (branch === undefined) return undefined;
  const mode = valueOf(config, 'push.default') ?? 'simple';
  const isUpstream = valueOf(config, `branch.${branch}.remote`) === remoteOf(config, branch);
  const tracks = mode === 'upstream' || mode === 'tracking' || (mode === 'simple' && isUpstream);
  return (tracks && valueOf(config, `branch.${branch}.merge`)) || `refs/heads/${branch}`;
}

/** Throws where the repository names no server that could keep locks. */
export function findEndpoint(config: Config, branch: string | undefined, operation: Operation): Endpoint {
  const first = (pushKey: string, key: string): Setting | undefined =>
    (operation === 'upload' ? settingOf(config, pushKey) : undefined) ?? settingOf(config, key);
  const cloneUrl = (name: string): Setting | undefined =>
    first(`remote.${name}.pushurl`, `remote.${name}.url`) ??
    (name.includes(':') ? { key: '', value: name, source: 'repository' } : undefined);
  const ofRemote = (name: string): Setting | undefined =>
    first(`remote.${name}.lfspushurl`, `remote.${name}.lfsurl`) ?? cloneUrl(name);
  const remote = remoteOf(config, branch);
  const setting = first('lfs.pushurl', 'lfs.url') ?? ofRemote(remote) ?? ofRemote('origin');
  if (!setting?.value)
    throw new LockkeeperError(
      'unsupported',
      'This repository has no remote to keep file locks. Add one, or set lfs.url.',
    );

  const named = parseAddress(rewrite(config, setting.value, operation), config);
  const isApi = /^lfs\.|\.lfs(push)?url$/.test(setting.key);
  const web: Location =
    named.scheme === 'ssh'
      ? { ...named, scheme: 'https', user: undefined, port: undefined, path: `/${named.path.replace(/^\/|\/$/g, '')}` }
      : named;
  const location = isApi ? web : { ...web, path: `${web.path.replace(/\.git$/, '')}.git/info/lfs` };
  const clone = tryAddress(cloneUrl(remote)?.value ?? '', config, operation);
  const sharesLogin = clone && isSameServer(clone, location) && location.password === undefined;
  return {
    url: formatUrl({ ...location, user: undefined }),
    location,
    ssh: named.scheme === 'ssh' ? named : undefined,
    login: sharesLogin ? { ...clone, user: clone.user ?? location.user } : location,
    needsConsent: setting.source === 'lfsconfig' && !ownServers(config).some((own) => covers(own, named)),
  };
}

/** The remote's own proxy, which is for its host only. Empty where it turns proxies off. */
export function remoteProxyOf(config: Config, branch: string | undefined, { host }: Location): Setting | undefined {
  const setting = (name: string): Setting | undefined =>
    settingOf(config, `remote.${remoteOf(config, branch)}.${name}`);
  const [url, pushUrl = url] = [setting('url')?.value ?? '', setting('pushurl')?.value];
  const addresses = [tryAddress(url, config, 'download'), tryAddress(pushUrl, config, 'upload')];
  return addresses.some((address) => address?.host === host) ? setting('proxy') : undefined;
}

/** Applies the longest `insteadOf`. */
function rewrite(config: Config, url: string, operation: Operation): string {
  const longest = (name: string): Setting | undefined =>
    config
      .filter(({ key, value }) => key.startsWith('url.') && key.endsWith(name) && url.startsWith(value))
      .sort((left, right) => left.value.length - right.value.length)
      .at(-1);
  const alias = (operation === 'upload' ? longest('.pushinsteadof') : undefined) ?? longest('.insteadof');
  return alias ? subsectionOf(alias.key) + url.slice(alias.value.length) : url;
}

function parseAddress(text: string, config: Config): Location {
  const location = isUrl(text) ? parseLocation(text) : parseBareSsh(text);
  if (location && /^(ssh|git\+ssh|ssh\+git)$/.test(location.scheme)) return checkSsh(location);
  const scheme = location?.scheme === 'git' ? (valueOf(config, 'lfs.gitprotocol') ?? 'https') : location?.scheme;
  if (location?.host && (scheme === 'http' || scheme === 'https')) {
    // A token may stand as the user with an empty password, or as the password with an empty user.
    const user = location.user ?? (location.password === undefined ? undefined : '');
    return { ...location, scheme, user, password: /^[^/]*\/\/[^/:]+:@/.test(text) ? '' : location.password };
  }
  throw new LockkeeperError(
    'unsupported',
    `${printable(withoutUserInfo(text), 200)} is not an HTTP or SSH server, so it keeps no file locks. Set lfs.url to one that does.`,
  );
}

/** `user@host:path`, or `[user@host:port]:path`. */
function parseBareSsh(text: string): Location | undefined {
  const [, host, port, path] = /^\[([^\]:]+):(\d+)\]:(.*)$/s.exec(text) ?? [];
  const plain = host === undefined ? text : `${host}:${path}`;
  const location = /^[\w+.-]+::/.test(plain) ? undefined : parseScpForm(plain, () => false);
  return (
    location && { ...location, port: port ? Number(port) : undefined, path: plain.replace(/^[^:[]*(\[.*?\])?:/, '') }
  );
}

function checkSsh(location: Location): Location {
  const words = [location.host, location.user ?? '', location.path];
  if (location.host && !words.some((word) => /^-|\p{Cc}/u.test(word)) && !/[\s'"`$;&|<>()]/.test(location.user ?? ''))
    return { ...location, scheme: 'ssh', password: undefined };
  throw new LockkeeperError(
    'bad-location',
    "The SSH address of this repository's LFS server has a part that could be taken for an option or a command. Correct the URL.",
  );
}

function tryAddress(text: string, config: Config, operation: Operation): Location | undefined {
  try {
    return parseAddress(rewrite(config, text, operation), config);
  } catch {
    return undefined;
  }
}

/** Those that the person has named. `lfs.URL.access` does not count, since git-lfs writes it unasked. */
function ownServers(config: Config): Location[] {
  const urls = config.flatMap(({ key, value, source }) => {
    if (source === 'lfsconfig') return [];
    if (/^(lfs|remote\..+)\.(lfs)?(push)?url$/s.test(key)) return [value];
    return /^(url|credential|http)\..+\./s.test(key) ? [subsectionOf(key)] : [];
  });
  return urls.flatMap((url) =>
    [tryAddress(url, config, 'download') ?? [], tryAddress(url, config, 'upload') ?? []].flat(),
  );
}

/** Another port may be another party's, and plain HTTP would show the password to the network. */
function covers(own: Location, named: Location): boolean {
  const isUsual = named.scheme !== 'http' && portOf(named) === portOf({ ...named, port: undefined });
  return isSameServer(own, named) || (own.host === named.host && isUsual);
}

function isSameServer(left: Location, right: Location): boolean {
  return left.scheme === right.scheme && left.host === right.host && portOf(left) === portOf(right);
}
