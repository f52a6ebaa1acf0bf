import type { MayContact } from '../../locks/consent';
import type { Borrow } from '../../locks/provider';
import type { Call } from '../../support/cancellation';

export interface BranchingOptions extends Call {
  readonly onProgress?: (step: string) => void;
  /** Asked before a server that a branch's own files name is contacted. */
  readonly mayContact?: MayContact;
  readonly borrow?: Borrow;
}

export interface SproutOptions extends BranchingOptions {
  /** A number such as `12`, `-2` or `3.1.4`, a revision's id, or a tag. The default is the source's tip. */
  readonly revision?: string;
  /** False makes no working tree. Otherwise a branch on this machine gets one, unless its shared repository wants none. */
  readonly tree?: boolean;
}

/** What a sprout or a push did. */
export interface Transfer {
  /** The URL of the branch that was written. */
  readonly url: string;
  /** The number of that branch's tip now, which is 0 if it is empty. */
  readonly revno: number;
  readonly revisionId: string;
  /** How many revisions were copied. */
  readonly copied: number;
  /** Sentences that say what was done. */
  readonly done: readonly string[];
  /** Sentences about what the user must still see to, such as a working tree that needs `brz update`. */
  readonly warnings: readonly string[];
}

export interface Sprouted extends Transfer {
  readonly hasTree: boolean;
}

export interface Pushed extends Transfer {
  readonly outcome: 'created' | 'moved' | 'unchanged';
  /** Tags that the target has for another revision. It keeps its own. */
  readonly tagConflicts: readonly string[];
}
