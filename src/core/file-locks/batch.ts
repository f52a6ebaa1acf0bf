/** Many changes on one server. Each is sent once, and all that failed are settled by one read. */
import { cancelled, type Call } from '../support/cancellation';
import { hasCode } from '../support/errors';
import { mapBounded } from '../support/work-queue';
import { failed, type FileLock, type FileResult } from './file-lock';
import type { BatchOptions } from './provider';
import { afterLock, afterRelease, beforeRelease, FreshLocks } from './settle';

/** What a batch needs of a system: one request at a time, which throws where it fails. */
export interface LockRequests {
  /** How many may be under way at once. */
  readonly width: number;
  /** The same for all the paths that the server takes for one file. */
  readonly keyOf: (path: string) => string;
  list(call: Call): Promise<FileLock[]>;
  lock(path: string, call: Call): Promise<FileLock>;
  unlock(lock: FileLock, force: boolean, call: Call): Promise<void>;
}

export interface Errand {
  readonly path: string;
  /** Of the lock to release. */
  readonly id?: string;
  /** Makes the real request, at most once. It gives the lock that was taken or released, and never throws. */
  run(): Promise<FileLock | undefined>;
}

interface Change extends Omit<Errand, 'run'> {
  /** Where it is known without a request. */
  readonly result?: FileResult;
  send(call: Call): Promise<FileResult>;
  settle(error: unknown, fresh: FreshLocks | undefined): FileResult;
}

/** After a cancellation, what was under way is still settled, briefly. */
const LAST_READ_MS = 5000;
/** The next file would fare no better. */
const HOPELESS = [
  ...(['sign-in-required', 'authentication-failed', 'consent-required', 'bad-configuration'] as const),
  ...(['unreachable', 'timeout', 'certificate', 'host-key'] as const),
];
/** A server may refuse single files, but this many in a row means all. */
const MAX_REFUSALS = 8;

export class Batch {
  private readonly results = new Map<Change, FileResult>();
  private readonly failures = new Map<Change, unknown>();
  private readonly attempts = new Map<Change, Promise<void>>();
  private stopped: unknown;
  private refusals = 0;

  /** @param check Throws for a path that must not be sent. */
  static async toLock(
    client: LockRequests,
    paths: readonly string[],
    check: (path: string) => Promise<undefined>,
    options: BatchOptions,
  ): Promise<Batch> {
    const changes = await mapBounded(paths, 8, async (path): Promise<Change> => ({
      path,
      result: await check(path).catch((error: unknown) => failed(path, error)),
      send: async (call) => ({ path, outcome: 'locked', lock: await client.lock(path, call) }),
      settle: (error, fresh) => afterLock(path, error, fresh),
    }));
    return new Batch(client, changes, options);
  }

  /** Nothing promises that an id is never used again, so each lock is first compared with a fresh list. */
  static async toRelease(
    client: LockRequests,
    locks: readonly FileLock[],
    force: boolean,
    options: BatchOptions,
  ): Promise<[batch: Batch, before: FreshLocks]> {
    const before = new FreshLocks(await client.list(options), client.keyOf);
    const changes = locks.map((lock): Change => ({
      path: lock.path,
      id: lock.id,
      result: beforeRelease(lock, force, before),
      send: (call) => client.unlock(lock, force, call).then(() => ({ path: lock.path, outcome: 'unlocked', lock })),
      settle: (error, fresh) => afterRelease(lock, error, fresh),
    }));
    return [new Batch(client, changes, options), before];
  }

  private constructor(
    private readonly client: LockRequests,
    private readonly changes: readonly Change[],
    private readonly options: BatchOptions,
  ) {
    for (const change of changes) if (change.result) this.report(change, change.result);
  }

  /** For another to set the pace. */
  get errands(): Errand[] {
    const run = async (change: Change): Promise<FileLock | undefined> => {
      await this.attempt(change);
      const result = this.results.get(change);
      return result && 'lock' in result ? result.lock : undefined;
    };
    return this.open.map((change) => ({ path: change.path, id: change.id, run: () => run(change) }));
  }

  /** Sends what is left, and gives every result in order. */
  async finish(): Promise<FileResult[]> {
    // The queue takes the last first.
    await mapBounded(this.open.reverse(), this.client.width, (change) => this.attempt(change));
    const fresh = this.failures.size > 0 ? await this.readAgain() : undefined;
    return this.changes.map(
      (change) => this.results.get(change) ?? this.report(change, change.settle(this.failures.get(change), fresh)),
    );
  }

  private get open(): Change[] {
    return this.changes.filter((change) => !this.results.has(change));
  }

  private attempt(change: Change): Promise<void> {
    const attempt = this.attempts.get(change) ?? this.send(change);
    this.attempts.set(change, attempt);
    return attempt;
  }

  private async send(change: Change): Promise<void> {
    const obstacle = this.options.signal?.aborted ? cancelled() : this.stopped;
    if (obstacle) return void this.report(change, failed(change.path, obstacle));
    try {
      this.report(change, await change.send(this.options));
      this.refusals = 0;
    } catch (error) {
      this.failures.set(change, error);
      const isRefused = hasCode(error, 'permission-denied', 'unsupported', 'not-found', 'connection-lost');
      if (hasCode(error, ...HOPELESS) || (isRefused && ++this.refusals >= MAX_REFUSALS)) this.stopped ??= error;
    }
  }

  private readAgain(): Promise<FreshLocks | undefined> {
    const signal = this.options.signal?.aborted ? AbortSignal.timeout(LAST_READ_MS) : this.options.signal;
    return this.client.list({ signal }).then(
      (locks) => new FreshLocks(locks, this.client.keyOf),
      () => undefined,
    );
  }

  private report(change: Change, result: FileResult): FileResult {
    this.results.set(change, result);
    this.options.onResult?.(result);
    return result;
  }
}
