/** The system's own program has the last word in a check. What it objects to is passed on in its own words. */
import type { ProgramResult } from '../machine/run-program';
import { throwIfCancelled } from '../support/cancellation';
import { printable, withoutUrlPasswords } from '../support/safe-text';
import type { Obstacle } from './obstacles';

/** Long enough for a huge work tree on a cold disk. */
export const READING_DEADLINE_MS = 120_000;
const QUOTED_LINES = 5;

/** What it printed, if it succeeded. */
export function outputOf(result: ProgramResult, signal?: AbortSignal): string | undefined {
  throwIfCancelled(signal);
  return result.outcome === 'exited' && result.status === 0 ? result.output : undefined;
}

/** @param command As a person would type it. */
export function complaintOf(command: string, result: ProgramResult): Obstacle[] {
  const found = { subject: command, steps: [] };
  if (result.outcome !== 'exited') {
    const what = result.outcome === 'late' ? 'took too long' : 'did not run to its end';
    const text = `"${command}" ${what}, so it is not known whether it works. Try it yourself.`;
    return [{ ...found, code: 'not-examined', severity: result.outcome === 'too-long' ? 'info' : 'error', text }];
  }
  const lines = [...new Set(result.errors.split(/\r?\n/).map((line) => line.trim()))].filter(Boolean);
  if (result.status === 0 && lines.length === 0) return [];
  const quoted = lines.slice(0, QUOTED_LINES).map((line) => printable(withoutUrlPasswords(line), 300));
  const more = lines.length > QUOTED_LINES ? ` (and ${lines.length - QUOTED_LINES} more lines)` : '';
  const words = `${quoted.join(' | ') || `exit status ${result.status}`}${more}`;
  if (result.status === 0)
    return [{ ...found, code: 'program-warns', severity: 'warning', text: `"${command}" works, but says: ${words}` }];
  const text = `"${command}" fails, and says: ${words}. Copy the repository's folder first. Then mend what it names, or take that from a backup or another clone.`;
  return [{ ...found, code: 'program-fails', severity: 'error', text }];
}

/** Adds complaints that our own findings do not explain. Whatever they hide shows at the next check. */
export function withLastWord(ours: readonly Obstacle[], complaints: readonly Obstacle[]): Obstacle[] {
  if (ours.some(({ severity }) => severity === 'error')) return [...ours];
  // One fault makes several commands fail.
  const first = complaints.find(({ severity }) => severity === 'error') ?? complaints[0];
  return first ? [first, ...ours] : [...ours];
}

/** For a report's `unexamined`. */
export function unasked(program: string, why = 'it is not installed'): string {
  return `whether ${program} itself works here (${why})`;
}
