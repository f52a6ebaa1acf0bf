/** Tells the locks that stop a command from those of ordinary work. This module is pure. */
import { tenureOf, type Lock } from '../locks/lock';

/** A record may give whole seconds, and a shell tells of a command's start a little late. */
const START_SLACK_MS = 2000;

/** The locks of a second look that have not changed hands since the first. */
export function stillHeld(first: readonly Lock[], second: readonly Lock[]): Lock[] {
  const keys = new Set(first.map(tenureOf));
  return second.filter((lock) => keys.has(tenureOf(lock)));
}

/**
 * The locks that were there before a command started. A later one may be its own under any name: chg's daemon and a
 * smart server take locks for their clients.
 * @param known Those that were known to be held at its start.
 */
export function heldBefore(startedMs: number, known: readonly Lock[], locks: readonly Lock[]): Lock[] {
  const seen = new Set(stillHeld(known, locks));
  const isOlder = ({ holder: { since }, localPid }: Lock): boolean =>
    // With no time to go by, it is left to the holder's ancestry.
    since === null ? localPid !== undefined : Date.parse(since) < startedMs - START_SLACK_MS;
  return locks.filter((lock) => lock.liveness === 'dead' || seen.has(lock) || isOlder(lock));
}
