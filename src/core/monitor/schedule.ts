/** When each place is next read. It is a pure function of how the place stands. */
import type { Problem } from '../locks/lock';
import type { ErrorCode } from '../support/errors';

/** How often the places of one pace are read, and the share of one core that they may use together. The budget wins. */
export interface Pace {
  readonly everyMs: number;
  readonly budget: number;
}

export const defaultTiming = {
  /** How long a lock, or a fault on a disk, must last before it is shown. */
  settleMs: 400,
  /** Lets the few events of one change arrive before a read, and the few reads of one change end before a snapshot. */
  debounceMs: 20,
  /** The time between reads of one place in a stream of events: the least, and the most that its cost can make it. */
  throttleMs: [300, 1000] as readonly [number, number],
  /** For what changes nothing on disk: an operating system's lock, and the end of a holder. */
  pulseMs: 300,
  /** Polls of a server between two surveys of a site, or two searches of a large location. */
  pollsPerSurvey: 20,
  longestBackOffMs: 15 * 60_000,
  /** Sites whose holders may run on this machine. The pulse sees those end, so this only follows what they do. */
  running: { everyMs: 2000, budget: 0.0015 },
  /** Sites with other locks, or with faults. */
  held: { everyMs: 2000, budget: 0.002 },
  /** Sites that no watcher covers. */
  unwatched: { everyMs: 500, budget: 0.006 },
  /** Every other site on a disk. A network disk reports no change that another machine makes. */
  safety: { everyMs: 5000, budget: 0.0015 },
  /** Whole searches of the locations on a disk. */
  rediscovery: { everyMs: 10_000, budget: 0.0015 },
};

export type Timing = Readonly<typeof defaultTiming>;

/** For file locks. It lets a command that locks many files get on, and keeps a stream of hints from being one of requests. */
export const fileLockTiming: Timing = {
  ...defaultTiming,
  debounceMs: 500,
  throttleMs: [3000, 3000],
  longestBackOffMs: 30 * 60_000,
};

export type PaceName = { [Name in keyof Timing]: Timing[Name] extends Pace ? Name : never }[keyof Timing];

/** Its times are all from one clock, which is `performance.now()` for a place. */
export interface Standing {
  /** On a disk, its pace. On a server, the polls from one read to the next. */
  readonly pace: PaceName | number;
  /** When it was last read whole, and the processor time that took. */
  readonly readAt: number;
  readonly costMs: number;
  /** The same for the last read that a change brought about. Only a stream of those is slowed down. */
  readonly last: { readonly at: number; readonly costMs: number };
  /** When the first change since then was heard of. */
  readonly changedAt?: number;
  /** When something that it found will have lasted long enough to be shown. */
  readonly settlesAt?: number;
  /** When a fault was first seen that has yet to last. */
  readonly doubtedAt?: number;
  /** How many reads in a row have failed. */
  readonly failures: number;
  /** Only a person may have it read again. */
  readonly halted: boolean;
}

const never = { at: -Infinity, costMs: 0 };
export const neverRead: Standing = {
  pace: 'safety',
  readAt: -Infinity,
  costMs: 0,
  last: never,
  failures: 0,
  halted: false,
};

export interface Conditions {
  readonly timing: Timing;
  /** Zero turns the polling of servers off. */
  readonly pollMs: number;
  readonly focused: boolean;
  /** What one read of every place of each pace costs. */
  readonly loads: Readonly<Partial<Record<PaceName, number>>>;
}

/** The share of one core that one place's events may use. */
const EVENT_BUDGET = 0.025;

/** Gives `Infinity` for never. */
export function dueAt(standing: Standing, { timing, pollMs, focused, loads }: Conditions): number {
  const { pace, readAt, last, changedAt = Infinity, settlesAt = Infinity, failures } = standing;
  if (standing.halted || (typeof pace === 'number' && !focused)) return Infinity;
  const [least, most] = timing.throttleMs;
  const rested = last.at + Math.min(Math.max(least, last.costMs / EVENT_BUDGET), most);
  const prompted = Math.min(Math.max(changedAt + timing.debounceMs, rested), settlesAt);
  if (typeof pace !== 'number') {
    const { everyMs, budget } = timing[pace];
    return Math.min(prompted, readAt + Math.max(everyMs, (loads[pace] ?? 0) / budget));
  }
  if (pollMs === 0) return prompted;
  const backOff = Math.max(pollMs, Math.min(pollMs * 2 ** failures, timing.longestBackOffMs));
  return Math.min(prompted, readAt + (failures > 0 ? backOff : pollMs * pace));
}

/** Trying again unasked could lock an account, or would undo the person's choice. */
const NEEDS_A_PERSON: readonly ErrorCode[] = [
  'sign-in-required',
  'authentication-failed',
  'host-key',
  'certificate',
  'cancelled',
];

export const needsAPerson = ({ code }: Problem): boolean => NEEDS_A_PERSON.includes(code);

/** Whether the fault lies with a whole server, so that its other places will have it too. */
export function concernsServer({ code }: Problem): boolean {
  return code !== 'cancelled' && [...NEEDS_A_PERSON, 'timeout', 'unreachable', 'connection-lost'].includes(code);
}
