/**
 * One HTTP request, for plain files and for the smart protocol. From the outside in, it follows redirects, signs
 * in to the server, signs in to the proxy, and borrows a pooled connection. No connection is held during a prompt
 * for a server's password.
 */
import type { Call } from '../../support/cancellation';
import { LockkeeperError } from '../../support/errors';
import { escapePath, formatHost, formatOrigin, formatUrl } from '../../support/location';
import { pathError } from '../../support/path-errors';
import { printable } from '../../support/safe-text';
import { socketError, type Network } from '../network';
import type { Endpoint } from '../pool';
import { authenticate } from './auth/authenticate';
import type { Send } from './auth/handler';
import { memoryOf } from './auth/memory';
import { NotSent, type HttpConnection, type WireRequest } from './connection';
import { dial } from './dial';
import {
  authorityOf,
  credentialQuery,
  isSuccess,
  originOf,
  type Headers,
  type HttpLocation,
  type Reply,
} from './protocol/message';
import { followRedirect, isRedirect, type Address } from './protocol/redirect';
import { proxyFor, type Proxy } from './proxy-settings';
import { throughProxy } from './proxy-sign-in';

export interface HttpRequest {
  /** Its scheme is http or https. */
  readonly location: HttpLocation;
  readonly method: string;
  readonly headers?: Headers;
  readonly body?: Buffer;
  /** A longer successful reply fails with `too-large`. */
  readonly maxBytes: number;
  /** Give the first `maxBytes` of a longer reply instead. */
  readonly truncate?: boolean;
  /** It may be sent again after its connection drops. */
  readonly repeatable: boolean;
}

export interface HttpResponse extends Reply {
  /** After redirects. It can be used for later requests, and keeps logins from following as the redirect did. */
  readonly location: HttpLocation;
  /** The reply is a redirect to the same path with a slash, which is how servers show a directory. */
  readonly addsSlash: boolean;
}

const MAX_REDIRECTS = 5;
const MAX_UNSENT = 3;
const STANDARD_HEADERS = {
  'user-agent': 'Lockkeeper',
  accept: '*/*',
  'accept-encoding': 'identity',
  'cache-control': 'no-cache',
  pragma: 'no-cache',
};

/** Throws for failures of the network, the proxy, a redirect and signing in. Every other status is returned. */
export async function httpRequest(network: Network, request: HttpRequest, call: Call): Promise<HttpResponse> {
  let address: Address = { location: request.location, target: escapePath(request.location.path) };
  for (let redirects = 0; redirects <= MAX_REDIRECTS; redirects++) {
    const reply = await requestAt(network, request, address, call);
    const next = isRedirect(reply) ? followRedirect(request.location, address, request.method, reply) : undefined;
    if (typeof next === 'object') {
      address = next;
      continue;
    }
    if (isSuccess(reply.status)) checkBody(reply, request);
    return { ...reply, location: address.location, addsSlash: next === 'directory' };
  }
  throw new LockkeeperError(
    'protocol',
    `${formatUrl(request.location)} redirects more than ${MAX_REDIRECTS} times. Name the place where the branch now is.`,
  );
}

function checkBody({ headers, truncated }: Reply, { location, truncate }: HttpRequest): void {
  // Nothing is ever decompressed, so a small reply cannot grow into a huge one.
  const encoding = headers['content-encoding']?.toLowerCase() || 'identity';
  if (encoding !== 'identity') {
    throw new LockkeeperError(
      'protocol',
      `${formatUrl(location)} came compressed (${printable(encoding, 40)}), though we asked for it plain. Check the server's configuration.`,
    );
  }
  if (truncated && !truncate) throw pathError('too-large', formatUrl(location));
}

async function requestAt(
  network: Network,
  request: HttpRequest,
  { location, target }: Address,
  call: Call,
): Promise<Reply> {
  const { method, body, maxBytes, repeatable } = request;
  const proxy = proxyFor(location, network);
  const endpoint = await endpointFor(network, location, proxy);
  const given = Object.entries(request.headers ?? {}).map(([name, value]) => [name.toLowerCase(), value] as const);
  const headers = { ...STANDARD_HEADERS, ...Object.fromEntries(given), host: authorityOf(location) };
  const transmit = (wireTarget: string, credentials: () => Headers): Promise<Reply> =>
    sendPooled(network, endpoint, repeatable, call, () => ({
      method,
      target: wireTarget,
      headers: { ...headers, ...credentials() },
      body,
      maxBytes,
    }));

  const send: Send = (authorize) => {
    // A tunnel's proxy was dealt with when it was opened, and its login must not go down the tunnel.
    if (!proxy || location.scheme === 'https') return transmit(target, () => ({ authorization: authorize() }));
    const absolute = originOf(location) + target;
    return throughProxy(network, proxy, { method, target: absolute, body }, call, (authorizeProxy) =>
      transmit(absolute, () => ({ authorization: authorize(), 'proxy-authorization': authorizeProxy() })),
    );
  };
  const query = credentialQuery(location);
  const { redirectedFrom } = location;
  return authenticate({
    network,
    query,
    redirectedFrom,
    proxy: false,
    memory: memoryOf(network, query, false),
    call,
    method,
    target,
    body,
    send,
  });
}

async function endpointFor(
  network: Network,
  location: HttpLocation,
  proxy: Proxy | undefined,
): Promise<Endpoint<HttpConnection>> {
  // One path's `verify_certificates = no` must not lend its connection to another.
  const isUnverified =
    location.scheme === 'https' && !(await network.logins.resolve(credentialQuery(location))).verifyCertificates;
  return {
    key: `${originOf(location)}${proxy ? ` through ${formatOrigin(proxy.location)}` : ''}${isUnverified ? ' (unverified)' : ''}`,
    host: location.host,
    capacity: 1,
    growAt: 1,
    connect: (call) => dial(network, location, proxy, call),
  };
}

async function sendPooled(
  network: Network,
  endpoint: Endpoint<HttpConnection>,
  repeatable: boolean,
  call: Call,
  build: () => WireRequest,
): Promise<Reply> {
  const work = (connection: HttpConnection): Promise<Reply> => connection.send(build(), call);
  for (let tries = 0; tries < MAX_UNSENT; tries++) {
    try {
      return await (repeatable ? network.pool.read(endpoint, call, work) : network.pool.use(endpoint, call, work));
    } catch (error) {
      if (!(error instanceof NotSent)) throw error;
    }
  }
  throw socketError(formatHost(endpoint), 'closed before a request was sent');
}
