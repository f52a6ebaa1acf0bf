import { LockkeeperError } from '../core/errors';
import type { Lockkeeper } from '../core/lockkeeper';
import type { Lock } from '../core/locks/lock';
import type { Call } from '../core/transport/backend';

/** The lock at this URL as it is now, or `undefined` if it is free. A lock that cannot be read is a failure. */
export async function rereadLock(keeper: Lockkeeper, url: string, call: Call = {}): Promise<Lock | undefined> {
  // No other server has a bearing on this lock.
  const { locks, errors } = await keeper.locksAt(url, { ...call, mayContact: () => false });
  const lock = locks.find((candidate) => candidate.url === url);
  const problem = errors.find(({ code }) => code !== 'consent-required');
  if (!lock && problem) throw new LockkeeperError(problem.code, problem.message);
  return lock;
}
