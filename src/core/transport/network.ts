import type { Logins } from '../credentials/logins';
import type { Environment } from '../machine/environment';
import { LockkeeperError, messageOf, systemCodeOf } from '../support/errors';
import type { Kept } from '../support/kept';
import type { Logger, Prompter } from '../support/prompter';
import { printable } from '../support/safe-text';
import type { ClientCertificate } from './client-certificate';
import type { ConnectionPool } from './pool';

export interface NetworkSettings {
  /** How long a server may be silent while we wait for it. */
  readonly timeoutMs: number;
  /** How long an unused connection stays open. */
  readonly idleMs: number;
  readonly ssh: 'auto' | 'builtin' | 'openssh';
  /** Instead of ~/.ssh/config. */
  readonly sshConfig?: string;
  /** The editor's proxy, which comes before the environment's. */
  readonly proxy?: string;
  readonly noProxy?: readonly string[];
  /** A whole `Proxy-Authorization` value, for the editor's proxy alone. */
  readonly proxyAuthorization?: string;
  /** Files of certificates to trust, beside the system's and `NODE_EXTRA_CA_CERTS`. */
  readonly caFiles?: readonly string[];
  /** With `false`, the certificate of an https proxy is not checked. A server's still is. */
  readonly proxyStrictSsl?: boolean;
  /** With `false`, the operating system's authorities are not trusted. */
  readonly systemCertificates?: boolean;
  /** For https, each for one `HOST` or `HOST:PORT`. They come before Git's. */
  readonly clientCertificates?: readonly (ClientCertificate & { readonly host: string })[];
}

export const defaultNetworkSettings: NetworkSettings = { timeoutMs: 20_000, idleMs: 90_000, ssh: 'auto' };

/** What every remote backend is given. */
export interface Network {
  readonly environment: Environment;
  readonly logger: Logger;
  /** Use it only for an `interactive` call. */
  readonly prompter: Prompter | undefined;
  readonly logins: Logins;
  readonly pool: ConnectionPool;
  readonly kept: Kept;
  settings(): NetworkSettings;
}

const UNREACHABLE: Partial<Record<string, string>> = {
  ECONNREFUSED: 'refused the connection. Check the port, and that the server runs.',
  ENOTFOUND: 'is not a known host. Check its name.',
  EAI_AGAIN: 'could not be looked up. Check its name and your network.',
  EHOSTUNREACH: 'cannot be reached. Check your network or VPN.',
  ENETUNREACH: 'cannot be reached. Check your network or VPN.',
  ETIMEDOUT: 'does not answer. Check your network or VPN.',
};

/** The same words for a socket's failure on every transport. */
export function socketError(server: string, error: unknown): LockkeeperError {
  if (error instanceof LockkeeperError) return error;
  const explanation = UNREACHABLE[systemCodeOf(error) ?? ''];
  if (explanation) return new LockkeeperError('unreachable', `${server} ${explanation}`);
  return new LockkeeperError(
    'connection-lost',
    `The connection to ${server} was lost (${printable(messageOf(error), 200)}). Try again.`,
  );
}

export function protocolError(server: string, what: string): LockkeeperError {
  return new LockkeeperError('protocol', `${server} ${printable(what, 400)}. Check the URL's scheme and port.`);
}

export function timeoutError(server: string, timeoutMs: number): LockkeeperError {
  return new LockkeeperError(
    'timeout',
    `${server} was silent, or far too slow, for ${timeoutMs / 1000} s. Check the server, or raise the timeout.`,
  );
}
