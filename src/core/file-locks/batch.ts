/** Many changes on one server. Each is sent once, and all that failed are settled by one read. */
import { cancelled, type Call } from '../support/cancellation';
import { hasCode } from '../support/errors';
import { mapBounded } from '../support/work-queue';
import { failed, type FileLock, type FileResult } from './file-lock';
import type { BatchOptions } from './provider';
import { afterLock, afterRelease, beforeRelease, FreshLocks, HOPELESS, lastRead } from './settle';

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
  send(call: Call): Promise<FileResult>;
  settle(error: unknown, fresh: FreshLocks | undefined): FileResult;
}

/** A server may refuse single files, but this many in a row means all. */
const MAX_REFUSALS = 8;

export class Batch {
  private readonly changes: Change[] = [];
  private readonly results = new Map<Change, FileResult>();
  private readonly failures = new Map<Change, unknown>();
  private readonly attempts = new Map<Change, Promise<void>>();
  private stopped: unknown;
  private refusals = 0;

  constructor(
    private readonly client: LockRequests,
    private readonly options: BatchOptions,
  ) {}

  /** @param check Throws for a path that must not be sent. */
  async addLocks(paths: readonly string[], check: (path: string) => Promise<undefined>): Promise<void> {
    const refusals = await mapBounded(paths, 8, (path) => check(path).catch((error: unknown) => failed(path, error)));
    for (const [index, path] of paths.entries()) {
      const send: Change['send'] = async (call) => ({
        path,
        outcome: 'locked',
        lock: await this.client.lock(path, call),
      });
      this.add({ path, send, settle: (error, fresh) => afterLock(path, error, fresh) }, refusals[index]);
    }
  }

  /** Nothing promises that an id is never used again, so each lock is first compared with a fresh list. It gives that. */
  async addReleases(locks: readonly FileLock[], force: boolean): Promise<FreshLocks> {
    const { client } = this;
    const before = new FreshLocks(await client.list(this.options), client.keyOf);
    for (const lock of locks) {
      const { path, id } = lock;
      const send: Change['send'] = (call) =>
        client.unlock(lock, force, call).then(() => ({ path, outcome: 'unlocked', lock }));
      const settle: Change['settle'] = (error, fresh) => afterRelease(lock, error, fresh);
      this.add({ path, id, send, settle }, beforeRelease(lock, force, before));
    }
    return before;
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

  /** @param known Its result, where that needs no request. */
  private add(change: Change, known: FileResult | undefined): void {
    this.changes.push(change);
    if (known) this.report(change, known);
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
    return this.client.list(lastRead(this.options)).then(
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
