/** Which proxy serves a location: the editor's, else Git's, else the environment's. For Git's servers, Git's is first. */
import { BlockList, isIP } from 'node:net';
import { LockkeeperError } from '../../support/errors';
import { formatHost, isUrl, type Location } from '../../support/location';
import { tryParse } from '../../support/places';
import type { Network, NetworkSettings } from '../network';
import type { GitSettings } from './git-settings';
import { portOf } from './protocol/message';

export interface Proxy {
  /** Without its password, which the network's logins keep. */
  readonly location: Location;
  /** A ready-made `Proxy-Authorization` value. */
  readonly authorization?: string;
  readonly socks?: Socks;
}

export interface Socks {
  readonly version: 4 | 5;
  /** The proxy looks the server's name up, not we. */
  readonly resolvesNames: boolean;
  readonly password?: string;
}

const SOCKS_PORT = 1080;
const SOCKS_SCHEMES: Partial<Record<string, Socks>> = {
  socks4: { version: 4, resolvesNames: false },
  socks4a: { version: 4, resolvesNames: true },
  socks5: { version: 5, resolvesNames: false },
  socks5h: { version: 5, resolvesNames: true },
  socks: { version: 5, resolvesNames: true },
};

export function describeProxy({ location }: Proxy): string {
  return `The proxy ${formatHost(location)}`;
}

export function proxyFor(location: Location, network: Network, git: GitSettings = {}): Proxy | undefined {
  const gits = git.proxy;
  const settings: Partial<NetworkSettings> = git.forGit && gits !== undefined ? {} : network.settings();
  const { proxy: setting, noProxy = [], proxyAuthorization } = settings;
  const variable = (name: string): string | undefined =>
    network.environment[name]?.trim() || network.environment[name.toUpperCase()]?.trim();
  const editors = setting?.trim();
  const text = editors || (gits?.trim() ?? (variable(`${location.scheme}_proxy`) || variable('all_proxy')));
  // As in VS Code, its own list replaces the environment's.
  const exceptions = (noProxy.length > 0 ? noProxy : [variable('no_proxy') ?? '']).flatMap((list) =>
    list.split(/[\s,]+/),
  );
  if (!text || exceptions.some((pattern) => isExcepted(pattern.toLowerCase(), location))) return undefined;
  const others = gits
    ? `Git's http.proxy${git.forGit ? ' or remote.NAME.proxy' : ''}`
    : `The environment's ${location.scheme}_proxy or all_proxy`;
  const proxy = parseProxy(text, editors ? 'The http.proxy setting' : others);
  // VS Code leaves names to a SOCKS 5 proxy, however its scheme is spelt.
  const socks = SOCKS_SCHEMES[editors && proxy.scheme === 'socks5' ? 'socks5h' : proxy.scheme];
  if (socks) {
    const { password, port = SOCKS_PORT } = proxy;
    return { location: { ...proxy, port, password: undefined, path: '/' }, socks: { ...socks, password } };
  }
  network.logins.noteUrl(proxy);
  return {
    location: { ...proxy, password: undefined, path: '/' },
    authorization: (editors && proxyAuthorization) || undefined,
  };
}

/** A setting that cannot be honoured is an error. Going round the proxy is not ours to decide. */
function parseProxy(text: string, source: string): Location {
  const proxy = tryParse(isUrl(text) ? text : `http://${text}`);
  // The text is not repeated, since it may hold a password.
  if (!proxy?.host)
    throw new LockkeeperError('bad-configuration', `${source} is not a valid URL. Write http://HOST:PORT.`);
  if (proxy.scheme === 'http' || proxy.scheme === 'https' || Object.hasOwn(SOCKS_SCHEMES, proxy.scheme)) return proxy;
  throw new LockkeeperError(
    'unsupported',
    `${source} names a ${proxy.scheme} proxy. Use an http, https or SOCKS proxy, or list the host in no_proxy.`,
  );
}

/** A pattern is `*`, a domain with its subdomains, an address, or a CIDR block. A domain or address may have a port. */
function isExcepted(pattern: string, location: Location): boolean {
  if (pattern === '*') return true;
  const [, block = '', bits] = /^\[?([^\]/]+)\]?\/(\d{1,3})$/.exec(pattern) ?? [];
  if (bits !== undefined) return isInBlock(location.host, block, Number(bits));
  const [, name = pattern, port] = /^\[(.*)\](?::(\d+))?$/.exec(pattern) ?? /^([^:]*):(\d+)$/.exec(pattern) ?? [];
  if (port !== undefined && Number(port) !== portOf(location)) return false;
  const domain = name.replace(/^\*?\./, '');
  return location.host === domain || (domain !== '' && !isIP(location.host) && location.host.endsWith(`.${domain}`));
}

function isInBlock(host: string, address: string, bits: number): boolean {
  const version = isIP(address);
  if (version === 0 || version !== isIP(host) || bits > (version === 4 ? 32 : 128)) return false;
  const family = version === 4 ? 'ipv4' : 'ipv6';
  const block = new BlockList();
  block.addSubnet(address, bits, family);
  return block.check(host, family);
}
