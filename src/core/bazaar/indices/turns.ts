import { setImmediate } from 'node:timers/promises';

/** Jobs that run side by side get one turn of the event loop each. Sharing a turn, their slices would add up. */
export class Turns {
  private last: Promise<void> = Promise.resolve();

  next(): Promise<void> {
    return (this.last = this.last.then(() => setImmediate()));
  }
}
