import { setImmediate as nextTurn } from 'node:timers/promises';

const SLICE_MS = 8;
export const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** One timer that keeps the earliest time asked of it. */
export class Alarm {
  private timer: NodeJS.Timeout | undefined;
  private due = Infinity;

  constructor(private readonly ring: () => void) {}

  within(milliseconds: number): void {
    const due = performance.now() + milliseconds;
    if (due >= this.due) return;
    this.clear();
    this.due = due;
    this.timer = setTimeout(
      () => {
        this.clear();
        this.ring();
      },
      Math.min(Math.max(0, Math.ceil(milliseconds)), LONGEST_TIMER_MS),
    );
  }

  clear(): void {
    clearTimeout(this.timer);
    this.timer = undefined;
    this.due = Infinity;
  }
}

/** Shares the processor time that passes among the pieces of work that run side by side. Waiting is free. */
export class Meter {
  private running = 0;
  private eachMs = 0;
  private last = { at: 0, usedMs: 0 };

  /** Gives the function that ends this piece and tells its share. */
  start(): () => number {
    const before = this.advance(1);
    return () => this.advance(-1) - before;
  }

  private advance(change: number): number {
    const [{ user, system }, { at, usedMs }] = [process.cpuUsage(), this.last];
    this.last = { at: performance.now(), usedMs: (user + system) / 1000 };
    if (this.running > 0) this.eachMs += Math.min(this.last.usedMs - usedMs, this.last.at - at) / this.running;
    this.running += change;
    return this.eachMs;
  }
}

/** A loop that gives the event loop a turn every few milliseconds. */
export async function forEachSliced<T>(items: Iterable<T>, action: (item: T) => void): Promise<void> {
  let sliceEnd = performance.now() + SLICE_MS;
  for (const item of items) {
    action(item);
    if (performance.now() < sliceEnd) continue;
    await nextTurn();
    sliceEnd = performance.now() + SLICE_MS;
  }
}

export type InTurn = <T>(work: () => Promise<T>) => Promise<T>;

/** Gives a function that starts each piece of work once the one before it has ended, well or not. */
export function oneAtATime(): InTurn {
  let last: Promise<unknown> = Promise.resolve();
  return (work) => {
    const result = last.then(work);
    last = result.catch(() => undefined);
    return result;
  };
}

/** Jobs that run side by side get one turn of the event loop each. Sharing a turn, their slices would add up. */
export function pausesInTurn(): () => Promise<void> {
  const inTurn = oneAtATime();
  return () => inTurn(() => nextTurn());
}
