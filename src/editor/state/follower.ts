import * as vscode from 'vscode';
import { isLocalUrl } from '../../core/doors/locations';
import { waitForRelease, type Lock } from '../../core/doors/locks';
import type { Monitor } from '../../core/doors/monitor';
import type { Subscription } from '../../core/doors/support';
import type { Lockkeeper } from '../../core/lockkeeper';
import { settings } from '../ui/settings';
import type { Consent } from './consent';

/** For a lock that the monitor no longer watches, such as one in a folder that left the workspace. */
const POLL_MS = 5000;

/** Paces the core's waiting by the monitor. Leaving the snapshot proves nothing, so the lock itself is then read. */
export class LockFollower {
  private readonly followed = new Set<unknown>();
  private readonly sleepers: (() => void)[] = [];
  private readonly subscription: Subscription;
  private timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly keeper: Lockkeeper,
    private readonly monitor: Monitor,
    private readonly consent: Consent,
  ) {
    this.subscription = monitor.onDidChange(() => this.wake());
  }

  /** Calls `onEnd` once, when this holder no longer has the lock. */
  follow({ url, fingerprint }: Lock, onEnd: () => void): Subscription {
    const key = Symbol();
    void this.wait(key, url, (lock) => lock.fingerprint === fingerprint, onEnd);
    return { dispose: () => void this.followed.delete(key) };
  }

  /** A lock that passes straight to another holder still blocks, so the wait goes on. Asking twice gives one call. */
  whenFree({ url }: Lock, onEnd: () => void): void {
    if (!this.followed.has(url)) void this.wait(url, url, () => true, onEnd);
  }

  dispose(): void {
    this.subscription.dispose();
    this.followed.clear();
    this.wake();
  }

  private wake(): void {
    clearTimeout(this.timer);
    for (const resume of this.sleepers.splice(0)) resume();
  }

  private async wait(key: unknown, url: string, isAwaited: (lock: Lock) => boolean, onEnd: () => void): Promise<void> {
    let readAt = -Infinity;
    const isDue = (): boolean =>
      !this.monitor.snapshot.locks.some((lock) => lock.url === url && isAwaited(lock)) &&
      this.consent.mayReach(url) &&
      // A server is asked no more often than the monitor would ask it.
      (isLocalUrl(url) || (vscode.window.state.focused && performance.now() - readAt >= settings.pollMs()));
    const due = async (): Promise<boolean> => {
      while (this.followed.has(key)) {
        if (this.sleepers.length === 0) this.timer = setTimeout(() => this.wake(), POLL_MS);
        await new Promise<void>((resume) => this.sleepers.push(resume));
        if (isDue()) break;
      }
      readAt = performance.now();
      return this.followed.has(key);
    };
    this.followed.add(key);
    if ((await waitForRelease(this.keeper, url, isAwaited, due)) && this.followed.delete(key)) onEnd();
  }
}
