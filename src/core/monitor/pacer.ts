import type { ErrorCode } from '../errors';
import type { Problem } from '../locks/lock';
import type { Context } from './context';
import { Alarm, startMeter } from './scheduling';

/** Trying again unasked could lock an account, or would undo the person's choice. */
const NEEDS_A_PERSON: readonly ErrorCode[] = [
  'sign-in-required',
  'authentication-failed',
  'host-key',
  'certificate',
  'cancelled',
];
/** How far ahead of its budget a place may run, so that a rare change is read at once. */
const BURST_MS = 4000;
const LONGEST_THROTTLE_MS = 5000;

export function needsAPerson(problems: readonly Problem[]): boolean {
  return problems.some(({ code }) => NEEDS_A_PERSON.includes(code));
}

/** Whether the fault lies with a whole server, so that its other places will have it too. */
export function concernsServer({ code }: Problem): boolean {
  return code !== 'cancelled' && [...NEEDS_A_PERSON, 'timeout', 'unreachable', 'connection-lost'].includes(code);
}

/** Decides when one place is next read in the background. That never overlaps another read of the place. */
export class Pacer {
  private readonly alarm = new Alarm(() => this.ring());
  private running = 0;
  private missed = false;
  private lastEnded = -Infinity;
  private paidUntil = 0;
  private failures = 0;
  private planned: { at: number; intervals: number } | undefined;
  private halted = false;
  private disposed = false;

  constructor(
    private readonly context: Context,
    private readonly local: boolean,
    private readonly work: () => Promise<void>,
  ) {}

  get busy(): boolean {
    return this.running > 0;
  }

  /** Something changed. */
  soon(): void {
    const { debounceMs, throttleMs } = this.context.timing;
    if (this.busy) this.missed = true;
    else this.after(Math.max(debounceMs, this.lastEnded + throttleMs - performance.now()));
  }

  after(milliseconds: number): void {
    if (this.disposed || this.halted) return;
    this.alarm.within(Math.max(milliseconds, this.paidUntil - BURST_MS - performance.now()));
  }

  /** Plans what follows a read. A server is polled again after so many intervals, or more after failures. */
  plan(problems: readonly Problem[], intervals = 1): void {
    this.halted = needsAPerson(problems);
    if (this.halted || !this.local) this.stop();
    if (this.local) return;
    this.failures = problems.length > 0 ? this.failures + 1 : 0;
    this.planned = { at: performance.now(), intervals };
    this.replan();
  }

  /** Sets the next poll by the interval as it is now. */
  replan(): void {
    if (!this.planned) return;
    this.stop();
    const pollMs = this.context.options.pollMs();
    const backOff = Math.max(pollMs, Math.min(pollMs * 2 ** this.failures, this.context.timing.longestBackOffMs));
    const wait = this.failures > 0 ? backOff : pollMs * this.planned.intervals;
    if (pollMs > 0) this.after(Math.max(0, this.planned.at + wait - performance.now()));
  }

  /** Reads now, unless a read is under way. */
  async now(): Promise<void> {
    if (!this.busy && !this.halted && !this.disposed) await this.work().catch(this.context.logFailure);
  }

  /** Every read of the place goes through here, whoever asked for it. */
  async track(read: () => Promise<void>): Promise<void> {
    this.running++;
    try {
      await read();
    } finally {
      this.lastEnded = performance.now();
      if (--this.running === 0 && this.missed) {
        this.missed = false;
        this.soon();
      }
    }
  }

  dispose(): void {
    this.disposed = true;
    this.stop();
  }

  private stop(): void {
    this.alarm.clear();
    this.context.awaitingFocus.delete(this);
  }

  private ring(): void {
    if (!this.local && !this.context.focused) this.context.awaitingFocus.add(this);
    else if (this.busy) this.missed = this.local;
    else void this.charge();
  }

  private async charge(): Promise<void> {
    const meter = startMeter();
    await this.now();
    if (!this.local) return;
    const now = performance.now();
    const owed = Math.max(this.paidUntil, now) + meter() / this.context.timing.eventBudget;
    this.paidUntil = Math.min(owed, now + BURST_MS + LONGEST_THROTTLE_MS);
  }
}
