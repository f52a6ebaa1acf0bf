import * as vscode from 'vscode';
import type { Lock, Problem, Systems } from '../../core/doors/locks';
import type { Monitor, Snapshot, WatchProblem } from '../../core/doors/monitor';
import type { Subscription } from '../../core/doors/support';
import type { Consent } from './consent';
import type { Holds } from './holds';
import type { Obstacle, Obstacles } from './obstacles';

export interface LockEntry {
  readonly lock: Lock;
  /** This window holds it. */
  readonly ours: boolean;
  /** Set where its place could not be read again. */
  readonly lastSeen: number | undefined;
}

/** Why there are no rows, or `rows`. Only `free` may be shown as "no locks". */
type State = 'rows' | 'scanning' | 'noRepository' | 'free';

/** What every view draws from: the monitor's snapshot, joined with what this window holds and has found. */
export class Model {
  private readonly changed = new vscode.EventEmitter<void>();
  private readonly rowsChanged = new vscode.EventEmitter<void>();
  private readonly subscriptions: Subscription[];
  readonly onDidChange = this.changed.event;
  /** Leaves out changes that alter no row, since redrawing a tree closes its hover. */
  readonly onDidChangeRows = this.rowsChanged.event;
  entries: readonly LockEntry[] = [];
  obstacles: readonly Obstacle[] = [];
  private snapshot: Snapshot;
  private signature = JSON.stringify([[], [], [], false]);

  constructor(
    readonly systems: Systems,
    private readonly monitor: Monitor,
    private readonly holds: Holds,
    consent: Consent,
    private readonly found: Obstacles,
  ) {
    this.snapshot = monitor.snapshot;
    this.subscriptions = [monitor, holds, consent, found].map((source) => source.onDidChange(() => this.update()));
  }

  get problems(): readonly WatchProblem[] {
    return this.snapshot.problems;
  }

  get scanning(): boolean {
    return this.snapshot.scanning;
  }

  get state(): State {
    if (this.entries.length > 0 || this.problems.length > 0 || this.obstacles.length > 0) return 'rows';
    if (this.scanning) return 'scanning';
    return this.snapshot.sites.length === 0 ? 'noRepository' : 'free';
  }

  /** Whether there is any repository, or any place that might have one. */
  get hasPlaces(): boolean {
    return this.snapshot.sites.length > 0 || this.state === 'rows';
  }

  count(test: (lock: Lock) => boolean): number {
    return this.entries.filter(({ lock }) => test(lock)).length;
  }

  dispose(): void {
    for (const resource of [...this.subscriptions, this.changed, this.rowsChanged]) resource.dispose();
  }

  private update(): void {
    this.snapshot = this.monitor.snapshot;
    const { locks, unread, problems, sites } = this.snapshot;
    this.obstacles = this.found.all.filter(({ repository }) =>
      sites.some((site) => site.url === repository || site.repository === repository),
    );
    this.entries = locks.map((lock) => ({
      lock,
      ours: !!this.holds.holdOf(lock),
      lastSeen: unread.get(lock.url),
    }));
    const drawn = this.entries.map(({ lock, ours, lastSeen }) => [
      lock.url,
      lock.fingerprint,
      lock.repository,
      lock.reason,
      lock.commandLine,
      lock.waitingFor,
      lock.startedBy,
      lock.breakable,
      ours,
      lastSeen,
    ]);
    // Trust decides what a problem's row offers.
    const signature = JSON.stringify([
      drawn,
      this.obstacles,
      problems,
      problems.length > 0 && vscode.workspace.isTrusted,
    ]);
    const rowsDiffer = signature !== this.signature;
    this.signature = signature;
    if (rowsDiffer) this.rowsChanged.fire();
    this.changed.fire();
  }
}

export function isDead(lock: Lock): boolean {
  return lock.liveness === 'dead';
}

export const isBreakableStale = (lock: Lock): boolean => isDead(lock) && lock.breakable;

export function isCorrupt(lock: Lock): boolean {
  return lock.state === 'corrupt';
}

export function needsSignIn({ code }: Problem): boolean {
  return code === 'sign-in-required' || code === 'authentication-failed';
}
