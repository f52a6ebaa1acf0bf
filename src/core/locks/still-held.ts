import { LockkeeperError } from '../support/errors';
import type { Hold } from './provider';

/** A failure that left some of our own locks in place, as when a server goes away. `hold` can release them later. */
export class StillHeldError extends LockkeeperError {
  constructor(
    { code, message }: Pick<LockkeeperError, 'code' | 'message'>,
    readonly hold: Hold,
  ) {
    super(code, message);
  }
}
