/** Many changes on one server. Each is sent once, and all that failed are settled by one read. */
import { failed, type FileLock, type FileResult } from '../file-locks/file-lock';
import type { BatchOptions } from '../file-locks/provider';
import { cancelled, type Call } from '../support/cancellation';
import { hasCode } from '../support/errors';
import { mapBounded } from '../support/work-queue';
import { CONNECTIONS } from './api';
import type { LockClient } from './client';
import type { Errand } from './relay';
import { Listing } from './settle';

export interface Change {
  readonly path: string;
  readonly id?: string;
  /** Where it is known without a request. */
  readonly result?: FileResult;
  send(call: Call): Promise<FileResult>;
  settle(error: unknown, listing: Listing | undefined): FileResult;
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

  constructor(
    private readonly client: LockClient,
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
    await mapBounded(this.open.reverse(), CONNECTIONS, (change) => this.attempt(change));
    const listing = this.failures.size > 0 ? await this.readAgain() : undefined;
    return this.changes.map(
      (change) => this.results.get(change) ?? this.report(change, change.settle(this.failures.get(change), listing)),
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

  private readAgain(): Promise<Listing | undefined> {
    const signal = this.options.signal?.aborted ? AbortSignal.timeout(LAST_READ_MS) : this.options.signal;
    return this.client.list({ signal }).then(
      (locks) => new Listing(locks),
      () => undefined,
    );
  }

  private report(change: Change, result: FileResult): FileResult {
    this.results.set(change, result);
    this.options.onResult?.(result);
    return result;
  }
}
