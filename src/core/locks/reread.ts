import type { Call } from '../support/cancellation';
import { LockkeeperError } from '../support/errors';
import type { Listing, Lock } from './lock';
import type { FindOptions } from './scanner';

/** What this needs of `Lockkeeper`. */
export interface LockReader {
  list(locations: readonly string[], options: FindOptions): Promise<Listing>;
  locksAt(target: string, options: FindOptions): Promise<Listing>;
}

/** No other server has a bearing on a lock. */
const mayContact = (): boolean => false;

/** The lock at this URL as it is now, or `undefined` if it is free. A lock that cannot be read is a failure. */
export async function rereadLock(reader: LockReader, url: string, call: Call = {}): Promise<Lock | undefined> {
  const { locks, errors } = await reader.locksAt(url, { ...call, mayContact });
  const lock = locks.find((candidate) => candidate.url === url);
  const problem = errors.find(({ code }) => code !== 'consent-required');
  if (!lock && problem) throw new LockkeeperError(problem.code, problem.message);
  return lock;
}

/** `rereadLock` for several locks, by URL. They are read in one pass, which shares its look at the machine. */
export async function rereadLocks(
  reader: LockReader,
  locks: readonly Lock[],
  call: Call = {},
): Promise<Map<string, PromiseSettledResult<Lock | undefined>>> {
  const roots = [...new Set(locks.map(({ root }) => root))];
  const listed = locks.length > 1 ? (await reader.list(roots, { ...call, mayContact })).locks : [];
  const held = new Map(listed.map((lock) => [lock.url, lock]));
  const readings = locks.map(async ({ url }) => {
    // Only a reading of the lock itself tells a free one from one that the listing could not reach.
    const [reading] = await Promise.allSettled([held.get(url) ?? rereadLock(reader, url, call)]);
    return [url, reading] as const;
  });
  return new Map(await Promise.all(readings));
}
