import { withDeadline } from '../support/cancellation';
import { Alarm, startMeter } from './scheduling';
import type { Pace } from './timing';

const STINT_MS = 15;
const PATIENCE_MS = 500;

export interface Patrolled {
  patrol(): Promise<void>;
}

/** Visits its members in turn, and rests for long enough to stay within a budget however many they are. */
export class Patrol {
  private readonly members = new Set<Patrolled>();
  private readonly alarm = new Alarm(() => void this.stint());
  private round: Patrolled[] = [];
  private roundStarted = 0;
  private active = false;

  constructor(private readonly pace: Pace) {}

  include(member: Patrolled, included: boolean): void {
    if (included) this.members.add(member);
    else this.members.delete(member);
    if (this.members.size === 0) {
      this.alarm.clear();
      this.round = [];
    } else if (included && this.members.size === 1 && !this.active) {
      this.alarm.within(this.pace.everyMs);
    }
  }

  private async stint(): Promise<void> {
    this.active = true;
    if (this.round.length === 0) {
      this.round = [...this.members];
      this.roundStarted = performance.now();
    }
    let cost = 0;
    while (this.round.length > 0 && cost < STINT_MS) {
      const member = this.round.pop();
      if (!member || !this.members.has(member)) continue;
      const meter = startMeter();
      // A disk that hangs must not end the round. Members report their own failures.
      await withDeadline(member.patrol(), PATIENCE_MS, () => new Error('Slow.')).catch(() => undefined);
      cost += meter();
    }
    this.active = false;
    const untilNextRound = this.round.length > 0 ? 0 : this.roundStarted + this.pace.everyMs - performance.now();
    if (this.members.size > 0) this.alarm.within(Math.max(untilNextRound, cost / this.pace.budget - cost));
  }
}
