/**
 * Digest's nonces. Requests share the last nonce that worked. Parallel ones can arrive out of order, which a strict
 * server refuses, so a refused request keeps its new nonce to itself until it has used it.
 */
import { randomBytes } from 'node:crypto';
import { LockkeeperError } from '../../../support/errors';
import { fingerprintOf } from '../../../support/fingerprint';
import type { Reply } from '../protocol/message';
import { parseChallenges } from './challenge';
import { digestHeader, strongestOffer, type DigestOffer } from './digest-answer';
import {
  challengesOf,
  describeParty,
  isRefusal,
  type Declined,
  type Exchange,
  type Handler,
  type Scheme,
} from './handler';
import { withLogin } from './with-login';

const MAX_NONCES = 5;

export const digest: Scheme = (challenges) => {
  const offer = strongestOffer(challenges);
  return offer && new DigestHandler(offer);
};

class DigestHandler implements Handler {
  readonly password = 'hidden';
  readonly realm: string;
  /** The fingerprint of the login that last worked. */
  private accepted: string | undefined;

  constructor(private offer: DigestOffer) {
    this.realm = offer.realm;
  }

  send(exchange: Exchange, upFront: boolean): Promise<Reply | Declined> {
    const sendPassword = (user: string, password: string): Promise<Reply> =>
      this.sendPassword(exchange, user, password);
    return withLogin(exchange, upFront, { name: 'digest', realm: this.realm, sendPassword });
  }

  private async sendPassword(exchange: Exchange, user: string, password: string): Promise<Reply> {
    const login = fingerprintOf(user, password);
    let { offer } = this;
    for (let nonces = 0; nonces < MAX_NONCES; nonces++) {
      const reply = await exchange.send(() => sign(exchange, offer, user, password));
      if (!isRefusal(exchange, reply)) {
        this.offer = { ...offer, nonce: nextNonce(exchange, reply) ?? offer.nonce };
        this.accepted = login;
        return reply;
      }
      const fresh = strongestOffer(challengesOf(exchange, reply));
      if (fresh?.realm !== this.realm) return reply;
      // A server that has restarted does not know its old nonce well enough to call it stale.
      const mayBeForgotten = nonces === 0 && this.accepted === login && fresh.nonce !== offer.nonce;
      if (!fresh.stale && !mayBeForgotten) {
        this.offer = fresh;
        return reply;
      }
      offer = fresh;
    }
    throw new LockkeeperError(
      'protocol',
      `${describeParty(exchange)} calls each of its own Digest nonces stale. Ask its administrator to check their lifetime.`,
    );
  }
}

function sign(
  { method, target, body, memory: { nonceCounts } }: Exchange,
  offer: DigestOffer,
  user: string,
  password: string,
): string {
  const count = (nonceCounts.get(offer.nonce) ?? 0) + 1;
  nonceCounts.set(offer.nonce, count);
  return digestHeader(offer, {
    user,
    password,
    method,
    target,
    body,
    count,
    clientNonce: randomBytes(16).toString('hex'),
  });
}

function nextNonce({ proxy }: Exchange, { headers }: Reply): string | undefined {
  const info = headers[proxy ? 'proxy-authentication-info' : 'authentication-info'];
  return info && parseChallenges(`Digest ${info}`)[0]?.parameters.get('nextnonce');
}
