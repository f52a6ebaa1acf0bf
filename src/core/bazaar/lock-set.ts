import type { Hold, HoldOptions } from '../locks/provider';
import { StillHeldError } from '../locks/still-held';
import { LockkeeperError, messageOf, type ErrorCode } from '../support/errors';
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
  const hold = holdOf(locks);
  const deadline = performance.now() + waitMs;
  for (;;) {
    const refusal = await attemptAll(locks);
    if (!refusal) return hold;
    const { lock, failure } = refusal;
    const rollBack = await failureOf(hold.release());
    if (rollBack) throw joined(hold, rollBack.code, [failure.message, rollBack.message]);
    const timeoutMs = deadline - performance.now();
    if (failure.code !== 'lock-contention' || timeoutMs <= 0) throw failure;
    await lock.wait({ timeoutMs, onHolder: (holder) => onWait?.(lock.url, holder) });
  }
}

export function holdOf(locks: readonly LockDirectory[]): Hold {
  const hold: Hold = {
    urls: locks.map(({ url }) => url),
    held: () => locks.flatMap(({ url, fingerprint }) => (fingerprint === undefined ? [] : { url, fingerprint })),
    async release() {
      const failures: LockkeeperError[] = [];
      for (const lock of locks.toReversed()) {
        const failure = lock.isHeld ? await failureOf(lock.unlock()) : undefined;
        if (failure) failures.push(failure);
      }
      if (failures[0]) throw joined(hold, failures[0].code, failures.map(messageOf));
    },
  };
  return hold;
}

/** Releases after the work, whatever became of it. A failure to release does not hide how the work ended. */
export async function releaseAfter<T>(hold: Hold, work: Promise<T>, describe: (result: T) => string): Promise<T> {
  const account = await work.then(describe, messageOf);
  const failure = await failureOf(hold.release());
  if (failure) throw joined(hold, failure.code, [account, failure.message]);
  return work;
}

/** One outage fails every step, and its cause is told once. */
function joined(hold: Hold, code: ErrorCode, messages: readonly string[]): LockkeeperError {
  const message = [...new Set(messages.flatMap((each) => each.split(/(?<=\.) /)))].join(' ');
  return hold.held().length > 0 ? new StillHeldError({ code, message }, hold) : new LockkeeperError(code, message);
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
