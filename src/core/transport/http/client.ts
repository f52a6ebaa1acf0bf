/**
 * One HTTP request, for plain files and for the smart protocol. From the outside in, it follows redirects, signs
 * in to the server, signs in to the proxy, and borrows a pooled connection. No connection is held during a prompt
 * for a server's password.
 */
import type { CredentialQuery } from '../../credentials/stores';
import type { Call } from '../../support/cancellation';
import { LockkeeperError } from '../../support/errors';
import { escapePath, formatHost, formatUrl } from '../../support/location';
import { pathError } from '../../support/path-errors';
import { printable } from '../../support/safe-text';
import { CertificateWanted, explainWanted } from '../client-certificate';
import { socketError, type Network } from '../network';
import type { Endpoint } from '../pool';
import { authenticate } from './auth/authenticate';
import type { Send } from './auth/handler';
import { memoryOf } from './auth/memory';
import { NotSent, type HttpConnection, type WireRequest } from './connection';
import { dial } from './dial';
import { gitSettingsFor, type GitSettings } from './git-settings';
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
import { throughProxy } from './proxy-sign-in';
import { routeTo, type Route } from './route';

export interface HttpRequest {
  /** Its scheme is http or https. */
  readonly location: HttpLocation;
  readonly method: string;
  /** Escaped, with its `?`. */
  readonly search?: string;
  /** Instead of the path and `search`, for a path with an escaped slash. */
  readonly target?: string;
  /** They do not follow a redirect to another origin, but for those that describe the content. An `authorization` replaces every login. */
  readonly headers?: Headers;
  readonly body?: Buffer;
  /** A longer successful reply fails with `too-large`. */
  readonly maxBytes: number;
  /** Give the first `maxBytes` of a longer reply instead. */
  readonly truncate?: boolean;
  /** It may be sent again after its connection drops. */
  readonly repeatable: boolean;
  /** The caller signs in by itself, so a 401 from this origin is returned. */
  readonly ownSignIn?: boolean;
  /** For this origin, instead of those that the person has for all repositories. */
  readonly gitSettings?: GitSettings;
  /** For this origin, what to look the login up under, instead of the location. */
  readonly loginQuery?: CredentialQuery;
  /** A redirect to another origin is returned, and not followed. */
  readonly staysOnServer?: boolean;
  /** The most connections to open to the host. */
  readonly connections?: number;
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
  let address: Address = {
    location: request.location,
    target: request.target ?? escapePath(request.location.path) + (request.search ?? ''),
  };
  for (let redirects = 0; redirects <= MAX_REDIRECTS; redirects++) {
    const route = await routeTo(address.location, network, await gitSettingsAt(address.location, request, network));
    const reply = await requestAt(network, request, route, address.target, call).catch(async (error: unknown) => {
      throw error instanceof CertificateWanted ? await explainWanted(error, route.client) : error;
    });
    const next = isRedirect(reply) ? followRedirect(request.location, address, request.method, reply) : undefined;
    if (typeof next === 'object' && !(request.staysOnServer && isElsewhere(next.location, request))) {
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

/** Of the request's own settings, only the proxy follows a redirect to another origin. */
async function gitSettingsAt(location: HttpLocation, request: HttpRequest, network: Network): Promise<GitSettings> {
  const given = request.gitSettings;
  if (given && !isElsewhere(location, request)) return given;
  const usual = await gitSettingsFor(location, network);
  return { ...usual, proxy: given?.proxy ?? usual.proxy, forGit: given?.forGit };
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
  route: Route,
  target: string,
  call: Call,
): Promise<Reply> {
  const { method, body, maxBytes, repeatable } = request;
  const { location, proxy } = route;
  const endpoint: Endpoint<HttpConnection> = {
    key: route.key,
    host: location.host,
    capacity: 1,
    growAt: 1,
    perHost: request.connections,
    connect: (connecting) => dial(network, route, connecting),
  };
  const headers: Headers = { ...STANDARD_HEADERS, ...headersFor(location, request), host: authorityOf(location) };
  const transmit = (wireTarget: string, credentials: () => Headers): Promise<Reply> =>
    sendPooled(network, endpoint, repeatable, call, () => ({
      method,
      target: wireTarget,
      headers: { ...headers, ...credentials() },
      body,
      maxBytes,
    })).then((reply) => requireNoCertificateWanted(location, reply));

  const send: Send = (authorize) => {
    // A tunnel's proxy was dealt with when it was opened, and its login must not go down the tunnel.
    if (!proxy || proxy.socks || location.scheme === 'https')
      return transmit(target, () => ({ authorization: authorize() }));
    const absolute = originOf(location) + target;
    return throughProxy(network, proxy, { method, target: absolute, body }, call, (authorizeProxy) =>
      transmit(absolute, () => ({ authorization: authorize(), 'proxy-authorization': authorizeProxy() })),
    );
  };
  if (headers.authorization !== undefined || (request.ownSignIn && !isElsewhere(location, request)))
    return send(() => headers.authorization);
  const query = (isElsewhere(location, request) ? undefined : request.loginQuery) ?? credentialQuery(location);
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

function isElsewhere(location: HttpLocation, request: HttpRequest): boolean {
  return originOf(location) !== originOf(request.location);
}

function headersFor(location: HttpLocation, request: HttpRequest): Headers {
  const given = Object.entries(request.headers ?? {}).map(([name, value]) => [name.toLowerCase(), value] as const);
  return Object.fromEntries(
    given.filter(([name]) => !isElsewhere(location, request) || /^(accept|content-|range$)/.test(name)),
  );
}

/** nginx finishes the handshake without a good certificate, and complains in a page. */
function requireNoCertificateWanted(location: HttpLocation, reply: Reply): Reply {
  const { status, body } = reply;
  const complains = status === 400 && /No required SSL certificate|SSL certificate error/.test(body.toString('latin1'));
  if (location.scheme !== 'https' || !(complains || status === 495 || status === 496)) return reply;
  throw new CertificateWanted(formatHost(location), `HTTP ${status}`);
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
