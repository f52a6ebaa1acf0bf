/**
 * A fingerprint guards a break against a new holder, but not against an old verdict: a process can come to use a
 * lock while a person reads the question, or while the locks before it are broken.
 */
import type { Call } from '../support/cancellation';
import type { Liveness, Lock } from '../locks/lock';
import { rereadLocks, type LockReader } from '../locks/reread';

/** How long one reading serves the locks of a batch. */
const FRESH_MS = 500;
/** A larger batch would take so long to read that its first verdicts were old at its end. */
const MAX_BATCH = 100;

const RISK: Record<Liveness, number> = { dead: 0, unknown: 1, alive: 2 };

/** Judges confirmed locks again, just before each is broken. Make one after the confirmation: it keeps its readings. */
export class Rejudge {
  private readings = new Map<string, PromiseSettledResult<Lock | undefined>>();
  private readAt = 0;
  private served = MAX_BATCH;

  /** `queue` is in the order of breaking. */
  constructor(
    private readonly reader: LockReader,
    private readonly queue: readonly Lock[],
    private readonly call: Call = {},
  ) {}

  /**
   * The lock as it is now, if breaking it is riskier than when it was confirmed. It fails if the lock cannot be read.
   * A lock that was released or has changed hands is left to the break, which says so.
   */
  async worsened(confirmed: Lock): Promise<Lock | undefined> {
    // The wall clock, since the monotonic one stands still while a laptop sleeps.
    if (!this.readings.has(confirmed.url) || Math.abs(Date.now() - this.readAt) > FRESH_MS)
      await this.readFrom(confirmed);
    const reading = this.readings.get(confirmed.url);
    this.readings.delete(confirmed.url);
    this.served += 1;
    if (reading?.status === 'rejected') throw reading.reason;
    const now = reading?.value;
    return now?.fingerprint === confirmed.fingerprint && RISK[now.liveness] > RISK[confirmed.liveness]
      ? now
      : undefined;
  }

  private async readFrom(first: Lock): Promise<void> {
    // Where breaks are slow, most of a large batch would expire unused.
    const size = Math.min(2 * this.served, MAX_BATCH);
    const at = this.queue.findIndex(({ url }) => url === first.url);
    // A root is read whole, so its other locks come at no cost.
    const roots = new Set(this.queue.slice(at, at + size).map(({ root }) => root));
    const rest = this.queue.slice(at + 1).filter(({ root }) => roots.has(root));
    this.readings = await rereadLocks(this.reader, [first, ...rest], this.call);
    this.readAt = Date.now();
    this.served = 0;
  }
}
