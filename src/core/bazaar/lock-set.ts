import { LockkeeperError, messageOf } from '../errors';
import type { Hold, HoldOptions } from '../locks/provider';
import type { LockDirectory } from './lock-directory';
import { failureOf } from './lock-removal';

/** Takes the locks in the order given. A failure releases those already taken. */
export async function takeAll(locks: readonly LockDirectory[], { waitMs = 0, onWait }: HoldOptions = {}): Promise<Hold> {
  const release = async (): Promise<void> => {
    const failures: LockkeeperError[] = [];
    for (const lock of locks.toReversed()) {
      const failure = lock.isHeld ? await failureOf(lock.unlock()) : undefined;
      if (failure) failures.push(failure);
    }
    if (failures[0]) throw new LockkeeperError(failures[0].code, failures.map(messageOf).join(' '));
  };
  for (const lock of locks) {
    const failure = await failureOf(lock.wait({ timeoutMs: waitMs, onHolder: (holder) => onWait?.(lock.url, holder) }));
    if (!failure) continue;
    const rollBack = await failureOf(release());
    throw rollBack ? new LockkeeperError(rollBack.code, `${failure.message} ${rollBack.message}`) : failure;
  }
  return { urls: locks.map((lock) => lock.url), release };
}
