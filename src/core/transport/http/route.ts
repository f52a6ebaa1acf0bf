/** All that decides how a server is reached. Two requests share a connection only if their routes are the same. */
import { formatOrigin, parseLocation, isUrl } from '../../support/location';
import type { ClientCertificate } from '../client-certificate';
import type { Network } from '../network';
import type { TlsExtras } from '../tls';
import type { GitSettings } from './git-settings';
import { asciiHost, credentialQuery, originOf, portOf, type HttpLocation } from './protocol/message';
import { proxyFor, type Proxy } from './proxy-settings';

export interface Route extends TlsExtras {
  readonly location: HttpLocation;
  readonly proxy?: Proxy;
  /** Names it in the pool and the log. */
  readonly key: string;
}

export async function routeTo(location: HttpLocation, network: Network, git: GitSettings): Promise<Route> {
  const proxy = proxyFor(location, network, git);
  const way = `${originOf(location)}${proxy ? ` through ${formatOrigin(proxy.location)}` : ''}`;
  if (location.scheme !== 'https') return { location, proxy, key: way };
  const { authorities = [], certificate, key: keyFile, unverified } = git;
  const client = ownCertificate(location, network) ?? (certificate ? { certificate, key: keyFile } : undefined);
  const { verifyCertificates } = await network.logins.resolve(credentialQuery(location));
  const notes = [
    (unverified || !verifyCertificates) && 'unverified',
    ...authorities.map((path) => `trusting ${path}`),
    client && `as ${client.certificate}`,
  ];
  const key = [way, ...notes.flatMap((note) => (note ? `(${note})` : []))].join(' ');
  return { location, proxy, authorities, client, unverified, key };
}

/** An entry without a port serves every port of its host. */
function ownCertificate(location: HttpLocation, network: Network): ClientCertificate | undefined {
  const fitting = (network.settings().clientCertificates ?? []).flatMap((entry) => {
    try {
      const named = parseLocation(isUrl(entry.host) ? entry.host : `https://${entry.host}`);
      const port = named.port ?? (/:443(\/|$)/.test(entry.host) ? 443 : undefined);
      const fits = asciiHost(named) === asciiHost(location) && (port === undefined || port === portOf(location));
      return fits ? { entry, port } : [];
    } catch {
      network.logger.debug('An entry of lockkeeper.clientCertificates has no valid host, and is passed over.');
      return [];
    }
  });
  return (fitting.find(({ port }) => port !== undefined) ?? fitting[0])?.entry;
}
