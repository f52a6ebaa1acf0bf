/** The arithmetic of Digest (RFC 7616, and RFC 2069 where there is no qop). Texts here are one character a byte. */
import { createHash } from 'node:crypto';
import { realmOf, type Challenge } from './challenge';

export interface DigestOffer {
  readonly realm: string;
  readonly nonce: string;
  readonly opaque?: string;
  /** As the server spelt it. */
  readonly algorithm?: string;
  readonly hash: string;
  readonly qop?: string;
  readonly hashesUser: boolean;
  readonly stale: boolean;
}

export interface DigestInput {
  readonly user: string;
  readonly password: string;
  readonly method: string;
  readonly target: string;
  readonly body?: Buffer;
  readonly count: number;
  readonly clientNonce: string;
}

/** Strongest first. */
const HASHES = new Map([
  ['sha-512-256', 'sha512-256'],
  ['sha-256', 'sha256'],
  ['md5', 'md5'],
]);

export function strongestOffer(challenges: readonly Challenge[]): DigestOffer | undefined {
  const offers = challenges.filter(({ scheme }) => scheme === 'digest').map(readOffer);
  return [...HASHES.values()]
    .map((hash) => offers.find((offer) => offer?.hash === hash))
    .find((offer) => offer !== undefined);
}

function readOffer(challenge: Challenge): DigestOffer | undefined {
  const { parameters } = challenge;
  const isSet = (name: string): boolean => parameters.get(name)?.toLowerCase() === 'true';
  const [nonce, algorithm, opaque] = ['nonce', 'algorithm', 'opaque'].map((name) => parameters.get(name));
  const hash = HASHES.get((algorithm ?? 'md5').toLowerCase().replace(/-sess$/, ''));
  const qops = parameters
    .get('qop')
    ?.toLowerCase()
    .split(/[\s,]+/);
  const qop = ['auth', 'auth-int'].find((known) => qops?.includes(known));
  if (nonce === undefined || hash === undefined || (qops && !qop)) return undefined;
  return {
    realm: realmOf(challenge),
    nonce,
    opaque,
    algorithm,
    hash,
    qop,
    hashesUser: isSet('userhash'),
    stale: isSet('stale'),
  };
}

export function digestHeader(offer: DigestOffer, input: DigestInput): string {
  const { realm, nonce, opaque, algorithm, qop } = offer;
  const { method, target, clientNonce, body } = input;
  const hash = (...parts: string[]): string => createHash(offer.hash).update(parts.join(':'), 'latin1').digest('hex');
  const user = Buffer.from(input.user).toString('latin1');
  const count = input.count.toString(16).padStart(8, '0');
  const isSession = /-sess$/i.test(algorithm ?? '');
  const loginHash = hash(user, realm, Buffer.from(input.password).toString('latin1'));
  const secret = isSession ? hash(loginHash, nonce, clientNonce) : loginHash;
  const request =
    qop === 'auth-int' ? hash(method, target, hash(body?.toString('latin1') ?? '')) : hash(method, target);
  const response = qop ? hash(secret, nonce, count, clientNonce, qop, request) : hash(secret, nonce, request);
  const username = offer.hashesUser ? hash(user, realm) : user;
  const quoted = {
    username,
    realm,
    nonce,
    uri: target,
    response,
    opaque,
    cnonce: qop || isSession ? clientNonce : undefined,
  };
  const bare = { algorithm, qop, nc: qop && count, userhash: offer.hashesUser ? 'true' : undefined };
  const fields = [
    ...Object.entries(quoted).flatMap(([name, value]) =>
      value === undefined ? [] : `${name}="${value.replace(/["\\]/g, '\\$&')}"`,
    ),
    ...Object.entries(bare).flatMap(([name, value]) => (value === undefined ? [] : `${name}=${value}`)),
  ];
  return `Digest ${fields.join(', ')}`;
}
