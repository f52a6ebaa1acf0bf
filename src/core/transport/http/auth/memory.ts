import type { CredentialQuery } from '../../../credentials/stores';
import type { Network } from '../../network';
import type { Memory } from './handler';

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
    parties.get(key) ?? {
      byPlace: new Map(),
      guarded: new Map(),
      kerberosPlaces: new Map(),
      unasked: new Map(),
      nonceCounts: new Map(),
    },
  );
}

/** Sets an entry, and forgets the stalest if there are too many. */
export function remember<T>(map: Map<string, T>, key: string, value: T): T {
  map.delete(key);
  map.set(key, value);
  if (map.size > MAX_ENTRIES) map.delete(map.keys().next().value ?? key);
  return value;
}
