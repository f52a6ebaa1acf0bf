import { hasCode, LockkeeperError, messageOf } from '../support/errors';
import { withoutUrlPasswords } from '../support/safe-text';
import type { Problem } from './lock';

/** Turns a failure into something to show beside the locks. Cancellation is no problem of a place, so it is thrown on. */
export function problemAt(location: string, error: unknown): Problem {
  if (hasCode(error, 'cancelled')) throw error;
  return {
    location: withoutUrlPasswords(location),
    code: error instanceof LockkeeperError ? error.code : 'io',
    message: withoutUrlPasswords(messageOf(error)),
  };
}
