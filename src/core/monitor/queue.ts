import { cancelled, onCancel } from '../support/cancellation';
import { LONGEST_TIMER_MS } from '../support/scheduling';
import { WorkQueue } from '../support/work-queue';

/** Work that takes turns, so many at a time. */
export type Lane = { readonly name: string; readonly width: number };

/**
 * The keys that are out of date, or will be. Marks of one key merge, and the queue never hands out a key that is being
 * worked on. It keeps no rule of timing: it asks `dueAt`, and asks again before it hands a key out.
 */
export class Queue<Key> {
  private readonly timers = new Map<Key, NodeJS.Timeout>();
  private readonly ripe = new Set<Key>();
  private readonly busy = new Map<Key, number>();
  private readonly lanes = new Map<string, WorkQueue>();
  private readonly givingUp = new WorkQueue(1);

  constructor(
    private readonly dueAt: (key: Key) => number,
    private readonly handOut: (keys: Key[]) => void,
  ) {}

  isBusy(key: Key): boolean {
    return this.busy.has(key);
  }

  isIdle({ name }: Lane): boolean {
    return this.lanes.get(name)?.isIdle ?? true;
  }

  /** Call it whenever `dueAt` may have become earlier. */
  readonly review = (key: Key): void => {
    const waitMs = this.busy.has(key) ? Infinity : Math.ceil(this.dueAt(key) - performance.now());
    clearTimeout(this.timers.get(key));
    for (const keys of [this.timers, this.ripe]) keys.delete(key);
    if (waitMs === Infinity) return;
    if (waitMs > 0) this.timers.set(key, setTimeout(this.review, Math.min(waitMs, LONGEST_TIMER_MS), key));
    // Keys that are due together go together, and so share one look at the machine's processes.
    else if (this.ripe.add(key).size === 1) setImmediate(() => this.handOutRipe());
  };

  /** The newest task of a lane goes first, so events pass a scan. */
  async work<T>(key: Key, { name, width }: Lane, signal: AbortSignal | undefined, task: () => Promise<T>): Promise<T> {
    const lane = this.lanes.get(name) ?? new WorkQueue(width);
    this.lanes.set(name, lane);
    this.count(key, 1);
    return new Promise<T>((resolve, reject) => {
      // Through a queue, because thousands of keys giving up at once would stall the event loop.
      const stopListening = onCancel(signal, () => this.givingUp.add(() => Promise.resolve(reject(cancelled()))));
      lane.add(async () => {
        if (!signal?.aborted) await task().then(resolve, reject);
        stopListening();
      });
    }).finally(() => this.count(key, -1));
  }

  private count(key: Key, change: number): void {
    const workers = (this.busy.get(key) ?? 0) + change;
    if (workers > 0) this.busy.set(key, workers);
    else this.busy.delete(key);
    this.review(key);
  }

  private handOutRipe(): void {
    const keys = [...this.ripe];
    this.ripe.clear();
    if (keys.length > 0) this.handOut(keys);
  }
}
