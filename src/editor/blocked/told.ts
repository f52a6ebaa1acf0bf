/** Which locks the person has heard of, so that none is announced twice, even after a reload. It imports nothing of the editor. */
import type { Lock } from '../../core/doors/locks';

const KEY = 'toldOfLocks.v1';
/** A lock that is out of sight may come back, as when its folder is opened again. */
const SPARE = 100;

export interface Store {
  get(key: string): unknown;
  update(key: string, value: unknown): unknown;
}

const keyOf = ({ liveness, fingerprint, url }: Lock): string => `${liveness} ${fingerprint} ${url}`;

/**
 * Gives the locks that are news in their present verdict, and notes that they no longer are.
 * @param held Every lock that is known to be held. None of these is forgotten.
 */
export function takeNews(store: Store, locks: readonly Lock[], held: readonly Lock[]): Lock[] {
  const news = untold(store, locks);
  if (news.length === 0) return news;
  const present = new Set(held.map(keyOf));
  const kept = read(store).filter((key, index, all) => present.has(key) || index >= all.length - SPARE);
  store.update(KEY, [...kept, ...news.map(keyOf)]);
  return news;
}

export function untold(store: Store, locks: readonly Lock[]): Lock[] {
  const told = new Set(read(store));
  return locks.filter((lock) => !told.has(keyOf(lock)));
}

function read(store: Store): string[] {
  const stored = store.get(KEY);
  return Array.isArray(stored) ? stored.filter((key): key is string => typeof key === 'string') : [];
}
