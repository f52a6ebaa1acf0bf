import { LockkeeperError, messageOf } from '../errors';
import type { Hold, HoldOptions } from '../locks/provider';
import type { LockDirectory } from './lock-directory';
import { failureOf } from './lock-removal';

/**
 * Takes the locks in the order given, all or none. It holds nothing while it waits: a commit that has the
 * branch needs the repository's lock before it can finish.
 */
export async function takeAll(
  locks: readonly LockDirectory[],
  { waitMs = 0, onWait }: HoldOptions = {},
): Promise<Hold> {
  const release = async (): Promise<void> => {
    const failures: LockkeeperError[] = [];
    for (const lock of locks.toReversed()) {
      const failure = lock.isHeld ? await failureOf(lock.unlock()) : undefined;
      if (failure) failures.push(failure);
    }
    if (failures[0]) throw new LockkeeperError(failures[0].code, failures.map(messageOf).join(' '));
  };
  const deadline = performance.now() + waitMs;
  for (;;) {
    const refusal = await attemptAll(locks);
    if (!refusal) return { urls: locks.map((lock) => lock.url), release };
    const { lock, failure } = refusal;
    const rollBack = await failureOf(release());
    if (rollBack) throw new LockkeeperError(rollBack.code, `${failure.message} ${rollBack.message}`);
    const timeoutMs = deadline - performance.now();
    if (failure.code !== 'lock-contention' || timeoutMs <= 0) throw failure;
    await lock.wait({ timeoutMs, onHolder: (holder) => onWait?.(lock.url, holder) });
  }
}

async function attemptAll(
  locks: readonly LockDirectory[],
): Promise<{ lock: LockDirectory; failure: LockkeeperError } | undefined> {
  for (const lock of locks) {
    const failure = lock.isHeld ? undefined : await failureOf(lock.attempt());
    if (failure) return { lock, failure };
  }
  return undefined;
}
