import type { FindOptions } from '../../locks/scanner';

export interface Finding {
  readonly code:
    | 'pack-names-unreadable'
    | 'pack-missing'
    | 'pack-size'
    | 'index-missing'
    | 'index-size'
    | 'index-unreadable'
    | 'tip-missing'
    | 'tip-unreadable'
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
  /** False for a format without packs, of which nothing is known. */
  readonly checked: boolean;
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
}

export interface Outcome {
  readonly done: readonly string[];
  /** Where the copies of what was replaced are, as a URL. */
  readonly savedIn?: string;
  /** A check made afterwards. */
  readonly report: CheckReport;
}

export interface MaintenanceOptions extends Pick<FindOptions, 'signal' | 'interactive' | 'mayContact'> {
  /** Called with a few inert words at each stage. */
  readonly onProgress?: (stage: string) => void;
}
