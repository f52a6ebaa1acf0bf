/** When a repository's server is next asked for its file locks. This module is pure. */
import type { Problem } from '../../core/doors/locks';
import { needsAPerson } from '../../core/doors/monitor';

export interface Standing {
  /** The repository uses locks, or the person has run a command in it. */
  readonly wanted: boolean;
  readonly reading: boolean;
  /** When the last read ended, well or not. Absent if there has been none. */
  readonly triedAt?: number;
  /** When something first hinted, since then, that the locks have changed. */
  readonly hintedAt?: number;
  /** How many reads in a row have failed, and why the last did. */
  readonly failures: number;
  readonly problem?: Problem;
}

export interface Conditions {
  readonly trusted: boolean;
  readonly focused: boolean;
  /** Zero turns polling off. */
  readonly pollMs: number;
}

/** Lets a command that locks many files get on, and keeps a stream of hints from being a stream of requests. */
const SETTLE_MS = 500;
const REST_MS = 3000;
const LONGEST_BACK_OFF_MS = 30 * 60_000;

/** Asking again unbidden could lock an account, or would get the same answer. */
export function isHalted(problem: Problem | undefined): boolean {
  return problem !== undefined && (needsAPerson(problem) || ['unsupported', 'consent-required'].includes(problem.code));
}

/** Gives `Infinity` for never. */
export function dueAt(standing: Standing, { trusted, focused, pollMs }: Conditions): number {
  const { wanted, reading, triedAt, hintedAt = Infinity, failures, problem } = standing;
  if (!trusted || !focused || !wanted || reading || isHalted(problem)) return Infinity;
  if (triedAt === undefined) return 0;
  const hinted = Math.max(hintedAt + SETTLE_MS, triedAt + REST_MS);
  if (pollMs === 0) return hinted;
  return Math.min(hinted, triedAt + Math.max(pollMs, Math.min(pollMs * 2 ** failures, LONGEST_BACK_OFF_MS)));
}
