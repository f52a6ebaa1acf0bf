import { hasCode, messageOf } from '../errors';
import type { Lockkeeper } from '../lockkeeper';
import { silentLogger, type Logger } from '../prompter';
import { cancelled, onCancel } from '../support/cancellation';
import { Memo } from '../support/memo';
import { printable, withoutUrlPasswords } from '../support/safe-text';
import { WorkQueue } from '../support/work-queue';
import type { Pass } from '../locks/provider';
import type { Call } from '../transport/backend';
import { DirectoryWatchers } from './directory-watchers';
import { OsLockPoller } from './os-lock-poller';
import type { Pacer } from './pacer';
import { Patrol } from './patrol';
import { defaultTiming, type Timing } from './timing';

export interface MonitorOptions {
  readonly logger?: Logger;
  /** Names of directories that a scan does not enter. */
  readonly exclude: () => readonly string[];
  /** Whether a server that only a repository's files name may be contacted. */
  readonly mayContact: (url: string) => boolean;
  /** The time between polls of a server. Zero turns polling off. */
  readonly pollMs: () => number;
  readonly timing?: Partial<Timing>;
}

/** One trip through some part of the graph. */
export interface Visit extends Pass {
  /** Whether what it finds must last a while before it is shown. */
  readonly settle: boolean;
  /** Whether it also reads sites that have been read before. */
  readonly deep: boolean;
  readonly started: number;
  readonly seen: Set<object>;
}

export type VisitKind = Pick<Visit, 'settle' | 'deep'>;
export const background: VisitKind = { settle: true, deep: false };

const DISK_CONCURRENCY = 8;
const SERVER_CONCURRENCY = 256;

/** What all the places of one monitor share. */
export class Context {
  readonly timing: Timing;
  readonly watchers: DirectoryWatchers;
  readonly osLocks: OsLockPoller;
  readonly patrols: Readonly<Record<'running' | 'held' | 'unwatched' | 'safety', Patrol>>;
  readonly rediscovery: Patrol;
  readonly awaitingFocus = new Set<Pacer>();
  focused = true;
  /** Each running visit, and whether it is a scan that the person can cancel. */
  private readonly visits = new Map<AbortController, boolean>();
  private readonly lanes = new Map<string, WorkQueue>();
  private readonly givingUp = new WorkQueue(1);
  private closed = false;

  constructor(
    readonly keeper: Lockkeeper,
    readonly options: MonitorOptions,
    /** Asks for a new snapshot. */
    readonly changed: () => void,
  ) {
    const timing = (this.timing = { ...defaultTiming, ...options.timing });
    this.watchers = new DirectoryWatchers(timing.maxWatchers, options.logger ?? silentLogger);
    this.osLocks = new OsLockPoller(timing.osLockPollMs, this.logFailure);
    this.rediscovery = new Patrol(timing.rediscovery);
    this.patrols = {
      running: new Patrol(timing.running),
      held: new Patrol(timing.held),
      unwatched: new Patrol(timing.unwatched),
      safety: new Patrol(timing.safety),
    };
  }

  get disposed(): boolean {
    return this.closed;
  }

  readonly logFailure = (error: unknown): void => {
    if (hasCode(error, 'cancelled')) return;
    this.options.logger?.warn(printable(`Watching for locks failed: ${withoutUrlPasswords(messageOf(error))}`));
  };

  async visit(kind: VisitKind, work: (visit: Visit) => Promise<void>, call: Call = {}, isScan = true): Promise<void> {
    const controller = new AbortController();
    const stopListening = onCancel(call.signal, () => controller.abort());
    if (this.closed) controller.abort();
    this.visits.set(controller, isScan);
    try {
      const ownCall = { signal: controller.signal, interactive: call.interactive };
      await work({ ...kind, call: ownCall, memo: new Memo(), started: performance.now(), seen: new Set() });
    } finally {
      stopListening();
      this.visits.delete(controller);
    }
  }

  /** Each server has its own queue, so a slow one delays no other. The newest task goes first: events pass a scan. */
  inLane(origin: string, local: boolean, { signal }: Call, task: () => Promise<void>): Promise<void> {
    const lane = this.lanes.get(origin) ?? new WorkQueue(local ? DISK_CONCURRENCY : SERVER_CONCURRENCY);
    this.lanes.set(origin, lane);
    return new Promise((resolve, reject) => {
      // Through a queue, because thousands of sites giving up at once would stall the event loop.
      const stopListening = onCancel(signal, () => this.givingUp.add(() => Promise.resolve(reject(cancelled()))));
      lane.add(async () => {
        if (!signal?.aborted) await task().then(resolve, reject);
        stopListening();
      });
    });
  }

  cancelScans(): void {
    for (const [controller, isScan] of this.visits) if (isScan) controller.abort();
  }

  dispose(): void {
    this.closed = true;
    for (const controller of this.visits.keys()) controller.abort();
    this.watchers.dispose();
  }
}
