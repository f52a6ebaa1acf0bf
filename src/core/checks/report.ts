/** What a check says, for any system. */
import type { Call } from '../support/cancellation';
import { plural, someOf } from '../support/format';
import { lastSegment } from '../support/location';
import { printable } from '../support/safe-text';
import type { MayContact } from '../locks/consent';

export interface Finding<Code extends string = string> {
  readonly code: Code;
  /** Only `error` is damage, or blocks work. `warning` is a leftover, or upkeep that is due. */
  readonly severity: 'error' | 'warning' | 'info';
  /** One inert line. */
  readonly message: string;
  /** Repair can mend it. Leftovers are for Clean Up. */
  readonly repairable: boolean;
  /** For Git and Mercurial: the file or ref. */
  readonly subject?: string;
  /** For Git and Mercurial: one line for a shell in the repository's folder. Null where none is safe to give. */
  readonly command?: string | null;
  /** Of work that waits for the user: the line that gives it up and goes back. It loses nothing either. */
  readonly goBack?: string;
}

/** For where the command is shown apart. */
export function withoutCommand({ message, command }: Finding): string {
  return command ? message.replace(` Run "${command}".`, '') : message;
}

/** What an all-clear must add to be true. Each is a whole sentence. */
export function reservationsOf({ locks = [], unexamined = [] }: CheckReport): string[] {
  const held = `${plural(locks.length, 'lock')} here may block work: ${someOf(locks.map(lastSegment), 3)}.`;
  const rest = `Not examined: ${unexamined.join('; ')}.`;
  return [...(locks.length > 0 ? [printable(held)] : []), ...(unexamined.length > 0 ? [rest] : [])];
}

/** Work that waits for the user is no damage, but it blocks other work. */
export function isUnended({ code }: Finding): boolean {
  return /-(half-done|under-way)$/.test(code);
}

export interface CheckReport {
  /** The repository's URL. */
  readonly repository: string;
  /** Set where the report is of what blocks work, and not of history: `git` or `mercurial`. */
  readonly system?: string;
  readonly format: string;
  /** False where there is damage. */
  readonly ok: boolean;
  /** False for a Bazaar format without packs, of whose history nothing is known. */
  readonly checked: boolean;
  /** The packs were read whole and compared with their names. */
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

export interface CheckOptions extends Call {
  /** The default is that every link is followed. */
  readonly mayContact?: MayContact;
  /** Called with a few inert words at each stage. */
  readonly onProgress?: (stage: string) => void;
  /** Check verifies the packs on a server too, which downloads them. */
  readonly verify?: boolean;
  /** Check passes over the repositories of other systems. */
  readonly system?: string;
}
