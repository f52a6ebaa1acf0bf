import { setImmediate as nextTurn } from 'node:timers/promises';

const SLICE_MS = 8;

/**
 * Runs tasks, which may add more, a bounded number at a time. The newest goes first, which keeps the
 * backlog of a tree walk small. It gives the event loop a turn every few milliseconds.
 */
export class WorkQueue {
  private readonly backlog: (() => Promise<void>)[] = [];
  private readonly done = Promise.resolve();
  private workers = 0;
  private sliceEnd = 0;
  private turn: Promise<void> | undefined;
  private failure: { error: unknown } | undefined;
  private onIdle: (() => void) | undefined;

  constructor(private readonly concurrency: number) {}

  get isIdle(): boolean {
    return this.workers === 0;
  }

  add(task: () => Promise<void>): void {
    this.backlog.push(task);
    if (this.workers >= this.concurrency) return;
    this.workers++;
    void this.done.then(() => this.work());
  }

  /** Waits until nothing is left. The first failure drops the backlog and is thrown. */
  async drain(): Promise<void> {
    if (this.workers > 0) await new Promise<void>((resolve) => (this.onIdle = resolve));
    if (this.failure) throw this.failure.error;
  }

  private async work(): Promise<void> {
    for (let task = this.backlog.pop(); task && !this.failure; task = this.backlog.pop()) {
      try {
        if (performance.now() > this.sliceEnd) await this.yieldTurn();
        await task();
      } catch (error) {
        this.failure ??= { error };
      }
    }
    if (--this.workers === 0) this.onIdle?.();
  }

  private yieldTurn(): Promise<void> {
    return (this.turn ??= nextTurn().then(() => {
      this.turn = undefined;
      this.sliceEnd = performance.now() + SLICE_MS;
    }));
  }
}

/** Like `Promise.all` over a `map`, a bounded number at a time. */
export async function mapBounded<T, R>(
  items: readonly T[],
  concurrency: number,
  transform: (item: T) => Promise<R>,
): Promise<R[]> {
  const queue = new WorkQueue(concurrency);
  const results = new Array<R>(items.length);
  items.forEach((item, index) => queue.add(async () => void (results[index] = await transform(item))));
  await queue.drain();
  return results;
}

/** Like `Promise.all`, but all have ended before a failure is thrown, so that none acts after the clearing up. */
export async function together<T extends readonly unknown[] | []>(
  work: T,
): Promise<{ -readonly [P in keyof T]: Awaited<T[P]> }> {
  await Promise.allSettled(work);
  return Promise.all(work);
}
