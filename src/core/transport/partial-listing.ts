import { LockkeeperError } from '../support/errors';
import type { Entry } from './backend';

/** A listing that is known to lack names. A search reports it, and goes on with the names that it has. */
export class PartialListing extends LockkeeperError {
  constructor(
    message: string,
    readonly entries: Entry[],
  ) {
    super('too-large', message);
  }
}
