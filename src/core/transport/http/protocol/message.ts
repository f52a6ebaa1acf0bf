import { domainToASCII } from 'node:url';
import { queryFor } from '../../../credentials/resolver';
import type { CredentialQuery } from '../../../credentials/stores';
import { LockkeeperError } from '../../../support/errors';
import { DEFAULT_PORTS, formatHost, type Location } from '../../../support/location';

/** Names are in lower case, and repeated headers are joined with commas. */
export type Headers = Readonly<Partial<Record<string, string>>>;

export interface Reply {
  readonly status: number;
  readonly headers: Headers;
  readonly body: Buffer;
  /** The server had more to send than was read. */
  readonly truncated: boolean;
}

export interface HttpLocation extends Location {
  /** The person's own location, if redirects led from it to another host, port or scheme. Copies must keep it. */
  readonly redirectedFrom?: Location;
}

export function isSuccess(status: number): boolean {
  return status >= 200 && status < 300;
}

export function portOf({ scheme, port }: Location): number {
  return port ?? DEFAULT_PORTS[scheme] ?? 80;
}

export function asciiHost({ host }: Pick<Location, 'host'>): string {
  return /^[ -~]*$/.test(host) ? host : domainToASCII(host);
}

/** As the `Host` header has it. */
export function authorityOf(location: Location): string {
  return formatHost({
    host: asciiHost(location),
    port: location.port === DEFAULT_PORTS[location.scheme] ? undefined : location.port,
  });
}

export function originOf(location: Location): string {
  return `${location.scheme}://${authorityOf(location)}`;
}

/** The branch that a path belongs to, else its directory. */
export function placeOf(path: string): string {
  return path.replace(/\/\.bzr\/.*$|\/[^/]*$/s, '');
}

/** A page came where a file was asked for, or a redirect to one. */
export class OtherPage extends LockkeeperError {
  constructor(message: string) {
    super('protocol', message);
  }
}

/** A server that only a redirect named gets no login but one that was stored for that very server. */
export function credentialQuery(location: HttpLocation): CredentialQuery {
  const from = location.redirectedFrom;
  if (!from) return queryFor(location);
  const isUpgrade =
    portOf(from) === DEFAULT_PORTS.http && location.scheme === 'https' && portOf(location) === DEFAULT_PORTS.https;
  return { ...queryFor(location), mustName: asciiHost(from) === asciiHost(location) && !isUpgrade ? 'port' : 'host' };
}
