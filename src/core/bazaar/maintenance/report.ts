import type { FindOptions } from '../../locks/scanner';
import type { ControlCode } from './control-files';

export interface Finding {
  readonly code:
    | 'pack-names-unreadable'
    | 'pack-missing'
    | 'pack-size'
    | 'pack-checksum'
    | 'index-missing'
    | 'index-size'
    | 'index-unreadable'
    | 'tip-missing'
    | 'tip-unreadable'
    | 'history-missing'
    | 'delta-base-missing'
    | 'tree-basis-missing'
    | ControlCode
    | 'unlisted-history'
    | 'unlisted-packs'
    | 'uploads'
    | 'obsolete-packs'
    | 'lock-litter'
    | 'pack-due'
    | 'not-checked'
    | 'not-examined';
  /** Only `error` is damage. `warning` is a leftover, or packing that is due. */
  readonly severity: 'error' | 'warning' | 'info';
  /** One inert line. */
  readonly message: string;
  /** Repair can mend it. Leftovers are for Clean Up. */
  readonly repairable: boolean;
}

export interface CheckReport {
  /** The repository's URL. */
  readonly repository: string;
  readonly format: string;
  /** False where there is damage. */
  readonly ok: boolean;
  /** False for a format without packs, of whose history nothing is known. */
  readonly checked: boolean;
  /** The packs were read whole and compared with their names. */
  readonly verified?: boolean;
  /** Each is null where it could not be counted. */
  readonly packs: number | null;
  readonly revisions: number | null;
  readonly bytes: number | null;
  readonly findings: readonly Finding[];
}

/** What an action would do. Show it, ask, and hand the same object back. */
export interface Plan {
  readonly location: string;
  readonly repository: string;
  /** Inert lines. With none there is nothing to confirm. */
  readonly steps: readonly string[];
  /** What it cannot or will not do, and why. */
  readonly obstacles: readonly string[];
  /** The branches that Repair moves only to where a person says. Plan again with `tips`. */
  readonly choices?: readonly Choice[];
}

export interface Choice {
  /** Its URL. */
  readonly branch: string;
  /** The likeliest first. */
  readonly candidates: readonly { readonly revision: string; readonly description: string }[];
}

export interface Outcome {
  readonly done: readonly string[];
  /** Where the copies of what was replaced are, as a URL. `done` names any further such folder. */
  readonly savedIn?: string;
  /** Why some branch could not be examined, and so is not known to be sound. */
  readonly unexamined?: readonly string[];
  /** A check of the whole repository, made afterwards. */
  readonly report: CheckReport;
}

export interface MaintenanceOptions extends Pick<FindOptions, 'signal' | 'interactive' | 'mayContact'> {
  /** Called with a few inert words at each stage. */
  readonly onProgress?: (stage: string) => void;
  /** Check verifies the packs on a server too, which downloads them. */
  readonly verify?: boolean;
  /** For `planRepair`: the revision picked from each of a plan's `choices`, by the branch's URL. */
  readonly tips?: Readonly<Record<string, string>>;
}
