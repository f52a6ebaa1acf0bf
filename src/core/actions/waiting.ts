import { setTimeout as sleep } from 'node:timers/promises';
import { tenureOf, type Listing, type Lock } from '../locks/lock';
import { rereadLock } from '../locks/reread';
import { isLocalUrl } from '../support/location';
import { blockersAt } from './blockers';
import type { Keeper } from './keeper';

const PAUSE_MS = { local: 250, remote: 1000 };

/** `stale`: only locks that never go by themselves are left. `unread`: some place could not be read. */
export type WaitResult = Listing & { readonly outcome: 'free' | 'stale' | 'timeout' | 'unread' };

export interface WaitOptions {
  readonly interactive?: boolean;
  /** The default is for ever. */
  readonly waitMs?: number;
  /** Called once for each lock that is waited for. */
  readonly onWait?: (lock: Lock) => void;
}

/** Waits until nothing blocks work at a location, or one lock is free. */
export async function waitUntilFree(keeper: Keeper, target: string, options: WaitOptions): Promise<WaitResult> {
  const deadline = performance.now() + (options.waitMs ?? Infinity);
  const announced = new Set<string>();
  let stale = new Set<string>();
  for (;;) {
    const started = performance.now();
    const listing = await blockersAt(keeper, target, { interactive: options.interactive });
    const { locks, errors } = listing;
    if (errors.length > 0) return { ...listing, outcome: 'unread' };
    if (locks.length === 0) return { ...listing, outcome: 'free' };
    const held = locks.filter(({ liveness }) => liveness !== 'dead');
    // A holder that lets go and ends during one reading looks dead in it, so it takes a second.
    if (held.length === 0 && locks.every((lock) => stale.has(tenureOf(lock)))) return { ...listing, outcome: 'stale' };
    stale = new Set(locks.filter(({ liveness }) => liveness === 'dead').map(tenureOf));
    if (held.length === 0) continue;
    const now = performance.now();
    if (now >= deadline) return { ...listing, outcome: 'timeout' };
    for (const lock of held.filter(({ url }) => !announced.has(url))) {
      announced.add(lock.url);
      options.onWait?.(lock);
    }
    // A slow reading is repeated less often, so that waiting never takes much of a core.
    const usual = PAUSE_MS[held.every(({ url }) => isLocalUrl(url)) ? 'local' : 'remote'];
    await sleep(Math.min(Math.max(usual, 3 * (now - started)), deadline - now));
  }
}

/**
 * Waits, through failures and whatever the verdict, until the lock at `url` is free or no longer `isAwaited`.
 * @param due Settles when it is worth reading again, or with false to give up, which this then gives.
 */
export async function waitForRelease(
  keeper: Keeper,
  url: string,
  isAwaited: (lock: Lock) => boolean,
  due: () => Promise<boolean>,
): Promise<boolean> {
  while (await due()) {
    const [now] = await Promise.allSettled([rereadLock(keeper, url)]);
    // A lock that cannot be read may still be held.
    if (now.status === 'fulfilled' && !(now.value && isAwaited(now.value))) return true;
  }
  return false;
}
