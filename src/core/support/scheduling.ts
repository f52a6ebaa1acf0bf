import { setImmediate as nextTurn } from 'node:timers/promises';

const SLICE_MS = 8;
const LONGEST_TIMER_MS = 2 ** 31 - 1;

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

/** Gives a function that tells the processor time used since. Waiting is free, and so is other threads' work. */
export function startMeter(): () => number {
  const started = performance.now();
  const usage = process.cpuUsage();
  return () => {
    const { user, system } = process.cpuUsage(usage);
    return Math.min((user + system) / 1000, performance.now() - started);
  };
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

/** Runs `action` for all items at once, and waits for all of them even if one fails. */
export async function forAll<T>(items: Iterable<T>, action: (item: T) => Promise<void>): Promise<void> {
  const failures: unknown[] = [];
  const work: Promise<unknown>[] = [];
  await forEachSliced([...items], (item) => work.push(action(item).catch((error) => failures.push(error))));
  await Promise.all(work);
  if (failures.length > 0) throw failures[0];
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
