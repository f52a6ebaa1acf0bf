import type { CredentialQuery } from '../../../credentials/stores';
import type { Network } from '../../network';
import type { Handler } from './handler';

/** How one server or proxy has asked for logins. The logins themselves are looked up for each request. */
export interface Memory {
  /** What last worked, anywhere on it. */
  latest?: Handler;
  /** What worked for each branch or directory, since one server can have many realms. */
  readonly byPlace: Map<string, Handler>;
  /** Realms and places that have offered to keep the password hidden. */
  readonly guarded: Map<string, true>;
  /** Places that have asked for Kerberos, and must prove every answer, and those that have ignored a ticket. */
  readonly kerberosPlaces: Map<string, 'protected' | 'public'>;
  readonly nonceCounts: Map<string, number>;
  /** The editor's `Proxy-Authorization` value, once the proxy has refused it. */
  rejectedPreset?: string;
}

const MAX_ENTRIES = 4096;
const memories = new WeakMap<Network, Map<string, Memory>>();

export function memoryOf(
  network: Network,
  { scheme, host, port, user, mustName }: CredentialQuery,
  proxy: boolean,
): Memory {
  const parties = memories.get(network) ?? new Map<string, Memory>();
  memories.set(network, parties);
  const key = JSON.stringify([scheme, host, port, user, mustName, proxy]);
  return remember(
    parties,
    key,
    parties.get(key) ?? { byPlace: new Map(), guarded: new Map(), kerberosPlaces: new Map(), nonceCounts: new Map() },
  );
}

/** Sets an entry, and forgets the stalest if there are too many. */
export function remember<T>(map: Map<string, T>, key: string, value: T): T {
  map.delete(key);
  map.set(key, value);
  if (map.size > MAX_ENTRIES) map.delete(map.keys().next().value ?? key);
  return value;
}
