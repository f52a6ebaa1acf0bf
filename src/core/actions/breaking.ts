/** Safe breaking, for every shell: in order, only what was agreed to, and each lock judged again at its turn. */
import { setImmediate } from 'node:timers/promises';
import type { BreakResult, Lock } from '../locks/lock';
import type { Aftermath } from '../locks/provider';
import { rereadLocks } from '../locks/reread';
import type { Call } from '../support/cancellation';
import { messageOf } from '../support/errors';
import { displayUrl } from '../support/location';
import { withoutUrlPasswords } from '../support/safe-text';
import type { Keeper } from './keeper';
import { Rejudge } from './rejudge';

/** How one lock's turn ended. `lock` is as it was last judged. */
export interface Turn extends Omit<BreakResult, 'outcome'> {
  readonly lock: Lock;
  readonly outcome: BreakResult['outcome'] | 'kept' | 'failed';
  readonly error?: unknown;
}

/** `signal` takes effect between two locks, so that no break is left half done. */
export interface BreakOptions extends Call {
  /** Gives true, or why not. It is called again, with the lock that was agreed to, while the verdict is worse than that. */
  agree(lock: Lock, earlier?: Lock): boolean | string | Promise<boolean | string>;
  /** `agree` waits for a person. Only a reading from after the answer counts, and advice comes with each lock. */
  readonly asks?: boolean;
  readonly onTurn?: (turn: Turn) => void;
  /** Runs each removal. One that is stopped halfway could leave a new holder's lock moved aside. */
  readonly shield?: (removal: () => Promise<BreakResult>) => Promise<BreakResult>;
}

export const isFree = ({ outcome }: Turn): boolean => outcome === 'broken' || outcome === 'released';

async function adviceOn(aftermath: Aftermath): Promise<string[]> {
  const advice = new Set<string | undefined>();
  for (const look of aftermath.values()) advice.add(await look());
  return [...advice].filter((words) => words !== undefined);
}

export async function breakLock(
  { scanner }: Keeper,
  lock: Pick<Lock, 'system' | 'url' | 'fingerprint'>,
  call: Call,
): Promise<BreakResult> {
  const aftermath: Aftermath = new Map();
  const result = await scanner.remove(lock, call, aftermath);
  const advice = await adviceOn(aftermath);
  return advice.length === 0 ? result : { ...result, advice: advice.concat(result.advice ?? []).join(' ') };
}

/** One failure does not keep the next lock from its turn. `advice` tells what the holders left half done. */
export async function breakLocks(
  keeper: Keeper,
  locks: readonly Lock[],
  options: BreakOptions,
): Promise<{ turns: Turn[]; advice: string[] }> {
  const { asks, signal, interactive, onTurn, shield = (removal) => removal() } = options;
  const queue = keeper.scanner.inBreakOrder(locks);
  const batch = new Rejudge(keeper, queue, { interactive, signal });
  const aftermath: Aftermath = new Map();
  const remove = (lock: Lock): Promise<BreakResult> =>
    asks ? breakLock(keeper, lock, { interactive }) : keeper.scanner.remove(lock, { interactive }, aftermath);

  async function takeTurn(lock: Lock, earlier?: Lock): Promise<Turn | undefined> {
    const place = displayUrl(lock.url);
    const fail = (words: string, error: unknown): Turn => ({
      lock,
      outcome: 'failed',
      error,
      message: `${words}: ${withoutUrlPasswords(messageOf(error))}`,
    });
    const answer = await options.agree(lock, earlier);
    if (answer !== true)
      return { lock, outcome: 'kept', message: `Left ${place} alone. ${answer || 'You did not confirm.'}` };
    const rejudge = asks ? new Rejudge(keeper, [lock], { interactive }) : batch;
    const [now] = await Promise.allSettled([rejudge.worsened(lock)]);
    if (signal?.aborted) return undefined;
    if (now.status === 'rejected') return fail(`Left ${place} alone, since it could not be read again`, now.reason);
    if (now.value) return takeTurn(now.value, lock);
    return shield(() => remove(lock)).then(
      (result) => ({ ...result, lock }),
      (error: unknown) => fail(`Could not break ${place}`, error),
    );
  }

  const turns: Turn[] = [];
  for (const lock of queue) {
    // Blocking calls would keep a signal or a cancellation from being heard.
    await setImmediate();
    const turn = signal?.aborted ? undefined : await takeTurn(lock);
    if (!turn) break;
    turns.push(turn);
    onTurn?.(turn);
  }
  return { turns, advice: await adviceOn(aftermath) };
}

/** Why a lock cannot be one of several that are confirmed together. */
export type Snag = 'unread' | 'released' | 'in-use' | 'changed' | 'unbreakable';

/** Reads listed locks again for a question, which is never about what a row remembers. */
export async function reviewLocks(
  keeper: Keeper,
  listed: readonly Lock[],
  { mayReach, ...call }: Call & { mayReach: (url: string) => boolean },
): Promise<{ lock: Lock; snag?: Snag }[]> {
  const reachable = listed.filter(({ url }) => mayReach(url));
  const readings = await rereadLocks(keeper, reachable, call);
  return listed.map((before) => {
    const reading = readings.get(before.url);
    if (reading?.status !== 'fulfilled') return { lock: before, snag: 'unread' };
    const lock = reading.value;
    if (!lock) return { lock: before, snag: 'released' };
    if (lock.liveness === 'alive') return { lock, snag: 'in-use' };
    if (lock.fingerprint !== before.fingerprint) return { lock, snag: 'changed' };
    return lock.breakable ? { lock } : { lock, snag: 'unbreakable' };
  });
}
