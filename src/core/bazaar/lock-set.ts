import type { Hold, HoldOptions } from '../locks/provider';
import { StillHeldError } from '../locks/still-held';
import { LockkeeperError, messageOf, type ErrorCode } from '../support/errors';
import { mapBounded } from '../support/work-queue';
import type { WaitOptions } from './lock-directory';
import { failureOf } from './lock-removal';

/** A lock directory, or the operating system's lock on a file. */
export interface Takeable {
  readonly url: string;
  readonly isOsLock?: boolean;
  readonly isHeld: boolean;
  readonly fingerprint: string | undefined;
  /** Why it is not held, though taking it did not fail. */
  readonly warning?: string;
  attempt(): Promise<unknown>;
  wait(options: WaitOptions): Promise<unknown>;
  unlock(): Promise<void>;
}

/** One lock, or several among which the order does not matter. */
type Stage = Takeable | readonly Takeable[];

/** A commit has the repository's lock only for a moment. */
export const LOCK_WAIT_MS = 3000;
const AT_ONCE = 64;

/**
 * Takes the locks in the order given, all or none. It holds nothing while it waits: a commit that has the
 * branch needs the repository's lock before it can finish.
 */
export async function takeAll(stages: readonly Stage[], { waitMs = 0, onWait }: HoldOptions = {}): Promise<Hold> {
  const hold = holdOf(stages);
  const deadline = performance.now() + waitMs;
  for (;;) {
    const refusal = await attemptAll(stages);
    if (!refusal) return hold;
    const { lock, failure } = refusal;
    await rollBack(hold, failure);
    const timeoutMs = deadline - performance.now();
    if (failure.code !== 'lock-contention' || timeoutMs <= 0) throw failure;
    await lock.wait({ timeoutMs, onHolder: (holder) => onWait?.(lock.url, holder) });
    // Breezy fails at once on a locked dirstate, so that is not kept ahead of its turn.
    if (lock.isOsLock) await lock.unlock();
  }
}

export function holdOf(stages: readonly Stage[]): Hold {
  const locks = stages.flat();
  const release = async (lock: Takeable): Promise<LockkeeperError | undefined> =>
    lock.isHeld ? failureOf(lock.unlock()) : undefined;
  const hold: Hold = {
    urls: locks.flatMap(({ url, isOsLock }) => (isOsLock ? [] : url)),
    held: () => locks.flatMap(({ url, fingerprint }) => (fingerprint === undefined ? [] : { url, fingerprint })),
    async release() {
      const failures: LockkeeperError[] = [];
      for (const stage of stages.toReversed())
        failures.push(...(await mapBounded([stage].flat(), AT_ONCE, release)).filter((each) => each !== undefined));
      if (failures[0]) throw joined(hold, failures[0].code, failures.map(messageOf));
    },
  };
  return hold;
}

/** Releases the locks, and throws what made that necessary. */
export async function giveUp(hold: Hold, cause: unknown): Promise<never> {
  await rollBack(hold, cause);
  throw cause;
}

async function rollBack(hold: Hold, cause: unknown): Promise<void> {
  const failure = await failureOf(hold.release());
  if (failure) throw joined(hold, failure.code, [messageOf(cause), failure.message]);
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

/** Every attempt has ended when this does, so that none can succeed after the others were released. */
async function attemptAll(stages: readonly Stage[]): Promise<{ lock: Takeable; failure: LockkeeperError } | undefined> {
  let refusal: { lock: Takeable; failure: LockkeeperError } | undefined;
  for (const stage of stages) {
    await mapBounded([stage].flat(), AT_ONCE, async (lock) => {
      const failure = refusal || lock.isHeld ? undefined : await failureOf(lock.attempt());
      if (failure) refusal ??= { lock, failure };
    });
  }
  return refusal;
}
