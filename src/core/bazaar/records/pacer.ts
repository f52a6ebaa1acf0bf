import { throwIfCancelled } from '../../support/cancellation';
import { pausesInTurn } from '../../support/scheduling';

const SLICE_MS = 10;
const STEPS_BETWEEN_LOOKS = 64;

export type Steps<T> = Generator<void, T>;

/** Lets other work run, and a cancellation arrive, during long work whose reads block. */
export class Pacer {
  private readonly nextTurn = pausesInTurn();
  private sliceEnd = performance.now() + SLICE_MS;

  constructor(private readonly signal: AbortSignal | undefined) {}

  get isDue(): boolean {
    return performance.now() > this.sliceEnd;
  }

  async pause(): Promise<void> {
    await this.nextTurn();
    throwIfCancelled(this.signal);
    this.sliceEnd = performance.now() + SLICE_MS;
  }

  /** Runs a computation that yields wherever it can be paused. */
  async through<T>(steps: Steps<T>): Promise<T> {
    for (let count = 1; ; count++) {
      const step = steps.next();
      if (step.done) return step.value;
      if (count % STEPS_BETWEEN_LOOKS === 0 && this.isDue) await this.pause();
    }
  }
}

export function unpaced<T>(steps: Steps<T>): T {
  for (;;) {
    const step = steps.next();
    if (step.done) return step.value;
  }
}
