/** What a check says, for any system. */
import type { Call } from '../support/cancellation';
import { plural, someOf } from '../support/format';
import { lastSegment } from '../support/location';
import { printable } from '../support/safe-text';
import type { MayContact } from '../locks/consent';
import type { Problem } from '../locks/lock';

/** What Lockkeeper itself can do next. */
export type Offer = 'verify' | 'repair' | 'cleanUp' | 'backUp' | 'pack';

export interface Finding<Code extends string = string> {
  readonly code: Code;
  /** Only `error` is damage, or blocks work. `warning` is a leftover, or upkeep that is due. */
  readonly severity: 'error' | 'warning' | 'info';
  /** One inert line. */
  readonly message: string;
  /** Repair can mend it. Leftovers are for Clean Up. */
  readonly repairable: boolean;
  /** What may answer it. Repair may have to ask first. */
  readonly offer?: Offer;
  /** The file or ref. */
  readonly subject?: string;
  /** Of what the person must mend: one line for a shell in the repository's folder. Null where none is safe to give. */
  readonly command?: string | null;
  /** The message without the command, for where that is shown apart. */
  readonly explanation?: string;
  /** Of work that waits for the user: the line that gives it up and goes back. It loses nothing either. */
  readonly goBack?: string;
}

/** `Git or Mercurial` */
export function anyOfSystems(providers: readonly { readonly system: string }[]): string {
  const names = providers.map(({ system }) => system.charAt(0).toUpperCase() + system.slice(1));
  return new Intl.ListFormat('en-GB', { type: 'disjunction' }).format(names);
}

/** Many a lock is called only `lock`. */
const withFolder = (url: string): string => url.split('/').slice(-2).map(lastSegment).join('/');

/** What an all-clear must add to be true. Each is a whole sentence. */
export function reservationsOf({ locks = [], unexamined = [] }: CheckReport): string[] {
  const held = `${plural(locks.length, 'lock')} here may block work: ${someOf(locks.map(withFolder), 3)}.`;
  const rest = `Not examined: ${unexamined.join('; ')}.`;
  return [...(locks.length > 0 ? [printable(held)] : []), ...(unexamined.length > 0 ? [rest] : [])];
}

/** The explanation up to the sentence with the way back, which is too long for a notice. */
export function briefOf({ message, explanation = message, goBack }: Finding): string {
  const end = goBack ? explanation.lastIndexOf('. ', explanation.indexOf(goBack)) : -1;
  return end < 0 ? explanation : explanation.slice(0, end + 1);
}

export const isUnended = ({ code }: Finding): boolean => /-(half-done|under-way)$/.test(code);

/** What an all-clear leaves for the person to do. Work that has not ended is no damage, but it blocks other work. */
export function caveatOf({ findings }: CheckReport): 'unended' | 'other' | 'none' {
  if (findings.some(isUnended)) return 'unended';
  return findings.some(({ command }) => command !== undefined) ? 'other' : 'none';
}

/** Whether all the damage is in working trees' own records, which hold no history. */
export function isOnlyInTrees({ findings }: CheckReport): boolean {
  const codes = ['dirstate-unreadable', 'inventory-unreadable', 'tree-basis-missing'];
  return findings.every(({ severity, code }) => severity !== 'error' || codes.includes(code));
}

export interface CheckReport {
  /** The repository's URL. */
  readonly repository: string;
  readonly system: string;
  readonly offers: readonly Offer[];
  readonly format: string;
  /** False where there is damage. */
  readonly ok: boolean;
  /** False for a format of whose history nothing is known. */
  readonly checked: boolean;
  /** The history was read whole, and compared with its checksums. */
  readonly verified?: boolean;
  /** What the check left out, in a few words each. The headline of an all-clear names these. */
  readonly unexamined?: readonly string[];
  /** Each is null where it could not be counted. */
  readonly packs: number | null;
  readonly revisions: number | null;
  readonly bytes: number | null;
  readonly findings: readonly Finding[];
  /** The URLs of the locks that were held meanwhile. They are no damage, but may be what blocks work. */
  readonly locks?: readonly string[];
}

/** Of a folder that is in no repository. Each report comes with the tree, branch or repository that was checked. */
export interface FolderReport {
  readonly folder: string;
  /** False where there is damage, or some place could not be checked. */
  readonly ok: boolean;
  readonly reports: readonly (CheckReport & { readonly location: string })[];
  readonly errors: readonly Problem[];
}

export interface CheckOptions extends Call {
  /** The default is that every link is followed. */
  readonly mayContact?: MayContact;
  /** Called with a few inert words at each stage. */
  readonly onProgress?: (stage: string) => void;
  /** Check reads all of the history. On a server, that downloads it. */
  readonly verify?: boolean;
  /** Check passes over the repositories of other systems. */
  readonly system?: string;
}
