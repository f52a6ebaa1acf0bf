import type { CheckOptions, CheckReport, Finding } from '../../checks/report';
import type { Borrow } from '../../locks/provider';
import type { PackFault } from '../packs/stock';
import type { ControlCode } from './control-files';

type Code =
  | 'pack-names-unreadable'
  | PackFault['code']
  | 'tip-missing'
  | 'tip-unreadable'
  | 'history-missing'
  | 'delta-base-missing'
  | 'tree-basis-missing'
  | 'base-damaged'
  | ControlCode
  | 'unlisted-history'
  | 'unlisted-packs'
  | 'uploads'
  | 'obsolete-packs'
  | 'lock-litter'
  | 'unfinished-backups'
  | 'pack-due'
  | 'not-checked'
  | 'not-examined';

export type BazaarFinding = Finding<Code>;

export type { Choice, Plan } from '../plan';

export interface Outcome {
  readonly done: readonly string[];
  /** Where the copies of what was replaced are, as a URL. `done` names any further such folder. */
  readonly savedIn?: string;
  /** Why some branch could not be examined, and so is not known to be sound. */
  readonly unexamined?: readonly string[];
  /** A check of the whole repository, made afterwards. */
  readonly report: CheckReport;
}

export interface MaintenanceOptions extends CheckOptions {
  readonly borrow?: Borrow;
  /** For `planRepair`: the revision picked from each of a plan's `choices`, by the branch's URL. */
  readonly tips?: Readonly<Record<string, string>>;
}
