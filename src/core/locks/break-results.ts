/** How a break can end, in the same words for every system. `place` is the lock's path or URL. */
import { LockkeeperError, messageOf } from '../support/errors';
import { describeHolder } from './describe';
import type { BreakResult, Holder } from './lock';

export function broke(place: string, holder: Holder, litter: string | undefined): BreakResult {
  const advice = litter && `The leftover ${litter} may not have been deleted. It blocks nobody.`;
  return { outcome: 'broken', message: `Broke ${place}, held by ${describeHolder(holder)}.`, advice };
}

export function alreadyReleased(place: string): BreakResult {
  return { outcome: 'released', message: `${place} had already been released. Nothing was broken.` };
}

export function changedHands(place: string, holder: Holder): BreakResult {
  return {
    outcome: 'changed',
    message: `Did not break ${place}: it has changed hands, and ${describeHolder(holder)} keeps it.`,
  };
}

export function putBack(place: string, holder: Holder): BreakResult {
  const advice =
    'The new lock was moved aside for a moment, and put back. If its holder reports a broken lock, check the repository.';
  return { ...changedHands(place, holder), advice };
}

export function displaced(place: string, holder: Holder, aside: string): BreakResult {
  return {
    outcome: 'displaced',
    message: `${place} changed hands as it was being removed. The lock of ${describeHolder(holder)} was moved aside, and could not be put back.`,
    advice: `Two processes may now be writing. Stop them, then check the repository. The moved lock is kept as ${aside}.`,
  };
}

export function stillHeld(place: string, failure: Error | undefined): LockkeeperError {
  const cause = failure?.message ?? 'The server accepted the rename but did not make it.';
  return new LockkeeperError(
    failure instanceof LockkeeperError ? failure.code : 'io',
    `The lock ${place} is still held. ${cause}`,
  );
}

export function outcomeUnknown(place: string, cause: unknown): LockkeeperError {
  const advice = `List the locks again before you go on. The cause: ${messageOf(cause)}`;
  return new LockkeeperError(
    'outcome-unknown',
    `The lock ${place} could not be read after it was renamed, so it may be held or free. ${advice}`,
  );
}
