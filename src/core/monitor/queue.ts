import { cancelled, onCancel } from '../support/cancellation';
import { Alarm } from '../support/scheduling';
import { WorkQueue } from '../support/work-queue';

/** Work that takes turns, so many at a time. */
export type Lane = { readonly name: string; readonly width: number };

/**
 * The keys that are out of date, or will be. Marks of one key merge, and the queue never hands out a key that is being
 * worked on. It keeps no rule of timing: it asks `dueAt`, and asks again before it hands a key out.
 */
export class Queue<Key> {
  private readonly due = new Map<Key, number>();
  private readonly busy = new Map<Key, number>();
  private readonly lanes = new Map<string, WorkQueue>();
  private readonly givingUp = new WorkQueue(1);
  private readonly alarm = new Alarm(() => this.ring());

  constructor(
    private readonly dueAt: (key: Key) => number,
    private readonly handOut: (keys: Key[]) => void,
  ) {}

  isBusy(key: Key): boolean {
    return this.busy.has(key);
  }

  /** Call it whenever `dueAt` may have become earlier. */
  review(key: Key): void {
    const at = this.busy.has(key) ? Infinity : this.dueAt(key);
    if (at === Infinity) this.due.delete(key);
    else this.due.set(key, at);
    this.alarm.within(at - performance.now());
    if (this.due.size === 0) this.alarm.clear();
  }

  /** The newest task of a lane goes first, so events pass a scan. */
  async work(
    key: Key,
    { name, width }: Lane,
    signal: AbortSignal | undefined,
    task: () => Promise<void>,
  ): Promise<void> {
    const lane = this.lanes.get(name) ?? new WorkQueue(width);
    this.lanes.set(name, lane);
    this.busy.set(key, (this.busy.get(key) ?? 0) + 1);
    this.due.delete(key);
    try {
      await new Promise<void>((resolve, reject) => {
        // Through a queue, because thousands of keys giving up at once would stall the event loop.
        const stopListening = onCancel(signal, () => this.givingUp.add(() => Promise.resolve(reject(cancelled()))));
        lane.add(async () => {
          if (!signal?.aborted) await task().then(resolve, reject);
          stopListening();
        });
      });
    } finally {
      const others = (this.busy.get(key) ?? 1) - 1;
      if (others > 0) this.busy.set(key, others);
      else this.busy.delete(key);
      this.review(key);
    }
  }

  private ring(): void {
    const now = performance.now();
    const ripe: Key[] = [];
    let next = Infinity;
    for (const [key, planned] of this.due) {
      const at = planned <= now ? this.dueAt(key) : planned;
      if (at <= now) ripe.push(key);
      else next = Math.min(next, at);
      if (at <= now || at === Infinity) this.due.delete(key);
      else if (at !== planned) this.due.set(key, at);
    }
    this.alarm.within(next - now);
    if (ripe.length > 0) this.handOut(ripe);
  }
}
