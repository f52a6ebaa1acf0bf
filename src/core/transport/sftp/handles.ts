/** Keeps the open files of one connection within what its server allows. */

/** A server's process may usually have 1,024 files open. */
const USUAL_LIMIT = 600;

export interface Room {
  /** How many were open with this one, itself included. */
  readonly crowd: number;
  /** Call it once the close is sent: the server works in order. */
  giveBack(): void;
}

interface Waiter {
  readonly atMost: number;
  resolve(room: Room): void;
}

export class Handles {
  private limit = USUAL_LIMIT;
  private open = 0;
  private readonly retrying = new Set<Waiter>();
  private readonly waiting = new Set<Waiter>();

  lowerLimit(limit: number): void {
    this.limit = Math.max(1, Math.min(this.limit, limit));
  }

  /** With `atMost`, it goes before the others, which wait with it until so few are open. */
  reserve(atMost = Infinity): Promise<Room> {
    return new Promise((resolve) => {
      (atMost === Infinity ? this.waiting : this.retrying).add({ atMost, resolve });
      this.admit();
    });
  }

  private admit(): void {
    for (const queue of [this.retrying, this.waiting]) {
      for (const waiter of queue) {
        if (this.open >= Math.min(this.limit, waiter.atMost)) return;
        queue.delete(waiter);
        waiter.resolve({ crowd: ++this.open, giveBack: () => (this.open--, this.admit()) });
      }
    }
  }
}
