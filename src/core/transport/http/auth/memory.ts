import { LRUCache } from 'lru-cache';
import type { CredentialQuery } from '../../../credentials/stores';
import type { Network } from '../../network';
import type { Memory } from './handler';

/** Bounded by size, since `max` would allocate every entry at once. */
const bounded = <T extends NonNullable<unknown>>(): LRUCache<string, T> =>
  new LRUCache({ maxSize: 4096, sizeCalculation: () => 1 });
const memories = (): LRUCache<string, Memory> => bounded();

export function memoryOf(
  network: Network,
  { scheme, host, port, user, mustName }: CredentialQuery,
  proxy: boolean,
): Memory {
  const parties = network.kept.of(memories);
  const key = JSON.stringify([scheme, host, port, user, mustName, proxy]);
  const memory: Memory = parties.get(key) ?? {
    byPlace: bounded(),
    guarded: bounded(),
    kerberosPlaces: bounded(),
    unasked: bounded(),
    nonceCounts: bounded(),
  };
  parties.set(key, memory);
  return memory;
}
