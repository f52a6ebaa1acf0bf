import type { Lock, Problem } from '../locks/lock';
import { overlap } from '../support/places';

/** Timers may ring a moment early by the clock that we read. */
const TOLERANCE_MS = 2;

export interface LocksRead {
  readonly locks: readonly Lock[];
  /** What could not be read, which may hold locks. */
  readonly problems: readonly Problem[];
  /** Nothing at all could be read. */
  readonly failed: boolean;
}

/** Turns one site's readings into what is shown: no lock of a moment, and no lock dropped unseen. */
export class ShownLocks {
  locks: readonly Lock[] = [];
  /** The locks that could not be read again, with when each was last seen. */
  unread: readonly (readonly [url: string, lastSeen: number])[] = [];
  private waiting: readonly { url: string; fingerprint: string; since: number }[] = [];
  private lastRead = 0;

  /** Gives the time after which to read again, if a new lock has yet to last `settleMs`. */
  update({ locks, problems, failed }: LocksRead, settleMs: number, now = performance.now()): number | undefined {
    const shown = new Map(this.locks.map((lock) => [lock.url, lock]));
    const waited = new Map(this.waiting.map((entry) => [entry.url, entry]));
    const wasUnread = new Map(this.unread);
    const next: Lock[] = [];
    const waiting = [];
    const unread: [string, number][] = [];
    for (const lock of locks) {
      const { url, fingerprint } = lock;
      const old = shown.get(url);
      const earlier = waited.get(url);
      const since = earlier?.fingerprint === fingerprint ? earlier.since : now;
      shown.delete(url);
      if (old?.fingerprint === fingerprint || now - since >= settleMs - TOLERANCE_MS) {
        next.push(lock);
        continue;
      }
      waiting.push({ url, fingerprint, since });
      // A lock that changes hands once does not blink out between its holders.
      if (old && (!earlier || earlier.fingerprint === fingerprint)) next.push(old);
    }
    for (const lock of shown.values()) {
      if (!failed && !problems.some(({ location }) => overlap(lock.url, location))) continue;
      next.push(lock);
      unread.push([lock.url, wasUnread.get(lock.url) ?? this.lastRead]);
    }
    this.locks = next;
    this.unread = unread;
    this.waiting = waiting;
    this.lastRead = Date.now();
    if (waiting.length === 0) return undefined;
    return waiting.reduce((first, { since }) => Math.min(first, since), now) + settleMs - now;
  }
}
