/** What Repair can do, as data. No change deletes anything. */
import type { Transport } from '../../../transport/transport';
import type { LockPlace } from '../../lock-places';
import type { PackNames } from '../../packs/collection';
import type { Pack } from '../../records/pack';

export type Change =
  | { readonly kind: 'make-directory'; readonly path: string }
  /** In place of a file, of which a copy is kept. It comes before any lock is taken, since the file prevents one. */
  | { readonly kind: 'make-lock-folder'; readonly path: string }
  /** A file or directory goes to the folder of what was replaced. */
  | { readonly kind: 'set-aside'; readonly path: string }
  /** Whatever is at `path` is set aside first. */
  | { readonly kind: 'move'; readonly from: string; readonly path: string }
  /** In one step, after a copy of the old file is kept. */
  | { readonly kind: 'write'; readonly path: string; readonly data: Buffer }
  /** A new file among what was replaced, for a person to read. */
  | { readonly kind: 'note'; readonly path: string; readonly data: Buffer }
  /** These packs, and a new one with the salvaged records, become the repository in one step. */
  | {
      readonly kind: 'list-packs';
      readonly path: string;
      readonly names: PackNames;
      readonly salvaged: readonly Pack[];
    };

export interface Mend {
  /** Its line in the plan. */
  readonly step: string;
  /** The directory that has the `.bzr`. Paths start from it. */
  readonly root: Transport;
  /** Held while the changes are made, besides the repository's lock. */
  readonly lock?: LockPlace;
  readonly changes: readonly Change[];
}
