/** Safe breaking, for every shell: in order, only what was agreed to, and each lock judged again at its turn. */
import type { BreakResult, Lock } from '../locks/lock';
import type { Aftermath } from '../locks/provider';
import { rereadLocks } from '../locks/reread';
import type { Call } from '../support/cancellation';
import type { Keeper } from './keeper';
import { Rejudge } from './rejudge';

/** How one lock's turn ended. `lock` is as it was last judged. It is `unread` if it could not be judged again. */
export type Turn = { readonly lock: Lock } & (
  BreakResult | { readonly outcome: 'kept' } | { readonly outcome: 'unread' | 'failed'; readonly error: unknown }
);

/** `signal` takes effect between two locks, so that no break is left half done. */
export interface BreakOptions extends Call {
  /** Called again, with the lock that was agreed to, for as long as the verdict is worse than that one's. */
  agree(lock: Lock, earlier?: Lock): boolean | Promise<boolean>;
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
    if (!(await options.agree(lock, earlier))) return { lock, outcome: 'kept' };
    const rejudge = asks ? new Rejudge(keeper, [lock], { interactive }) : batch;
    const [now] = await Promise.allSettled([rejudge.worsened(lock)]);
    if (signal?.aborted) return undefined;
    if (now.status === 'rejected') return { lock, outcome: 'unread', error: now.reason };
    if (now.value) return takeTurn(now.value, lock);
    return shield(() => remove(lock)).then(
      (result) => ({ ...result, lock }),
      (error: unknown) => ({ lock, outcome: 'failed', error }),
    );
  }

  const turns: Turn[] = [];
  for (const lock of queue) {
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
