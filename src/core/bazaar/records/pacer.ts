import { setImmediate } from 'node:timers/promises';
import { throwIfCancelled } from '../../support/cancellation';

const SLICE_MS = 10;

/** Lets other work run, and a cancellation arrive, during long work whose reads block. */
export class Pacer {
  private sliceEnd = performance.now() + SLICE_MS;

  constructor(private readonly signal: AbortSignal | undefined) {}

  get isDue(): boolean {
    return performance.now() > this.sliceEnd;
  }

  async pause(): Promise<void> {
    await setImmediate();
    throwIfCancelled(this.signal);
    this.sliceEnd = performance.now() + SLICE_MS;
  }
}
