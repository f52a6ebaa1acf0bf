import type { LockReader } from '../locks/reread';
import type { Scanner } from '../locks/scanner';

/** What the actions need of `Lockkeeper`. */
export interface Keeper extends LockReader {
  readonly scanner: Scanner;
}
