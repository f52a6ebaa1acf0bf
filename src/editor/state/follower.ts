import * as vscode from 'vscode';
import { isLocalUrl } from '../../core/doors/locations';
import { rereadLock, type Lock } from '../../core/doors/locks';
import type { Monitor } from '../../core/doors/monitor';
import type { Subscription } from '../../core/doors/support';
import type { Lockkeeper } from '../../core/lockkeeper';
import { settings } from '../ui/settings';
import type { Consent } from './consent';

/** For a lock that the monitor no longer watches, such as one in a folder that left the workspace. */
const POLL_MS = 5000;

interface Followed {
  readonly lock: Lock;
  readonly onEnd: (successor: Lock | undefined) => void;
  reading: boolean;
  readAt: number;
}

/** Tells when one holder's lock has ended. Leaving the snapshot proves nothing, so the lock itself is read. */
export class LockFollower {
  private readonly followed = new Set<Followed>();
  private readonly subscription: Subscription;
  private timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly keeper: Lockkeeper,
    private readonly monitor: Monitor,
    private readonly consent: Consent,
  ) {
    this.subscription = monitor.onDidChange(() => this.checkAll());
  }

  /** Calls `onEnd` once, with the next holder's lock if there is one. */
  follow(lock: Lock, onEnd: Followed['onEnd']): Subscription {
    const entry = { lock, onEnd, reading: false, readAt: -Infinity };
    this.followed.add(entry);
    this.timer ??= setInterval(() => this.checkAll(), POLL_MS);
    return { dispose: () => void this.forget(entry) };
  }

  dispose(): void {
    this.subscription.dispose();
    for (const entry of this.followed) this.forget(entry);
  }

  private forget(entry: Followed): boolean {
    const known = this.followed.delete(entry);
    if (this.followed.size === 0) {
      clearInterval(this.timer);
      this.timer = undefined;
    }
    return known;
  }

  private checkAll(): void {
    for (const entry of this.followed) void this.check(entry);
  }

  /** A server is asked no more often than the monitor would ask it. */
  private isDue({ lock, readAt }: Followed): boolean {
    return isLocalUrl(lock.url) || (vscode.window.state.focused && performance.now() - readAt >= settings.pollMs());
  }

  private async check(entry: Followed): Promise<void> {
    const { url, fingerprint } = entry.lock;
    const isSame = (lock: Lock | undefined): boolean => lock?.url === url && lock.fingerprint === fingerprint;
    if (entry.reading || this.monitor.snapshot.locks.some(isSame)) return;
    if (!this.consent.mayReach(url) || !this.isDue(entry)) return;
    entry.reading = true;
    // A lock that cannot be read may still be held, so it counts as unchanged.
    const current = await rereadLock(this.keeper, url).catch(() => entry.lock);
    entry.reading = false;
    entry.readAt = performance.now();
    if (!isSame(current) && this.forget(entry)) entry.onEnd(current);
  }
}
