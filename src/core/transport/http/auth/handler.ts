/** What an authentication scheme is given and must do. The same scheme serves servers and proxies. */
import type { LRUCache } from 'lru-cache';
import type { CredentialQuery } from '../../../credentials/stores';
import type { Call } from '../../../support/cancellation';
import { formatHost, type Location } from '../../../support/location';
import type { Network } from '../../network';
import type { Reply } from '../protocol/message';
import { parseChallenges, type Challenge } from './challenge';

/** Sends the request once more. `authorize` gives the header, and is called anew each time just before it goes out. */
export type Send = (authorize: () => string | undefined) => Promise<Reply>;

/** How one server or proxy has asked for logins. The logins themselves are looked up for each request. */
export interface Memory {
  /** What last worked, anywhere on it. */
  latest?: Handler;
  /** What worked for each branch or directory, since one server can have many realms. */
  readonly byPlace: LRUCache<string, Handler>;
  /** Realms and places that have offered to keep the password hidden. */
  readonly guarded: LRUCache<string, true>;
  /** Places that have asked for Kerberos, and must prove every answer, and those that have ignored a ticket. */
  readonly kerberosPlaces: LRUCache<string, 'protected' | 'public'>;
  /** Places where a login is sent though the server never asked, and public ones that have refused it. */
  readonly unasked: LRUCache<string, 'offered' | 'refused'>;
  /** The challenge of a server that answers 404 to no login, and 401 only to a wrong one. */
  unaskedRefusal?: Reply;
  /** It has challenged a request that had no login. */
  hasAsked?: boolean;
  /** It has served a request that had no login. */
  isPublic?: boolean;
  readonly nonceCounts: LRUCache<string, number>;
  /** The editor's `Proxy-Authorization` value, once the proxy has refused it. */
  rejectedPreset?: string;
}

/** One request, and the server or proxy that may want a login for it. */
export interface Exchange {
  readonly network: Network;
  readonly query: CredentialQuery;
  /** The person's own location, if a redirect led away from its server. */
  readonly redirectedFrom?: Location;
  readonly proxy: boolean;
  readonly memory: Memory;
  readonly call: Call;
  readonly method: string;
  readonly target: string;
  readonly body?: Buffer;
  readonly send: Send;
  /** Kept so that one request does not wait twice for a silent KDC. */
  withoutKerberos?: Declined;
}

/** The handler steps aside, and the next scheme is tried. */
export interface Declined {
  /** Whole sentences, shown if no other scheme serves. */
  readonly declined: string;
  /** The refusal that it got, if it sent anything. */
  readonly refusal?: Reply;
}

export interface Handler {
  readonly realm: string;
  /** Whether a listener could read the password. Absent for a scheme that uses none. */
  readonly password?: 'hidden' | 'revealed';
  /**
   * Sends the request in as many steps as the scheme takes, and gives the accepted reply. To forbid weaker
   * schemes, it throws. After a success it is kept, and used `upFront` for requests that nobody has challenged.
   */
  send(exchange: Exchange, upFront: boolean): Promise<Reply | Declined>;
}

/** Gives a handler if one of the challenges is for this scheme. */
export type Scheme = (challenges: readonly Challenge[]) => Handler | undefined;

export function isRefusal({ proxy }: Exchange, { status }: Reply): boolean {
  return status === (proxy ? 407 : 401);
}

export function challengesOf({ proxy }: Exchange, { headers }: Reply): Challenge[] {
  return parseChallenges(headers[proxy ? 'proxy-authenticate' : 'www-authenticate']);
}

export function describeParty({ query, proxy }: Exchange): string {
  return `${query.scheme.toUpperCase()} ${proxy ? 'proxy' : 'server'} ${formatHost(query)}`;
}
