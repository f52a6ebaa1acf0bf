/** What one typed command needs of a repository, and so what can stop it. Each system's habits tell. */
import type { Environment } from '../machine/environment';
import { findProgram } from '../machine/find-program';
import { runProgram } from '../machine/run-program';
import type { Lock } from './lock';

export interface TypedCommand {
  /** Without its folder or extension. */
  readonly program: string;
  readonly subcommand: string;
  readonly operands: readonly string[];
  readonly folder: string;
}

/** Where a lock is, seen from a command's folder: in its work tree, in a repository inside that, or elsewhere. */
export type Whereabouts = 'own' | 'nested' | 'other';

/** One of a check's findings. */
export interface Fault {
  readonly code: string;
  readonly subject?: string;
}

export interface Needs {
  /** The local folders that its operands name, where it works there and not in its own. */
  readonly worksIn?: readonly string[];
  readonly meetsLock: (lock: Lock, whereabouts: Whereabouts) => boolean;
  /** Absent where no check is worth running. */
  readonly meetsDamage?: (fault: Fault) => boolean;
  /** It refuses to run while a merge, a rebase or the like waits for the user. */
  readonly meetsUnendedWork?: boolean;
  /** It may have ended as it did because it came to a conflict, which is ordinary work. */
  readonly mayHaveConflicted?: boolean;
  /** Present if it signs in to a remote. The first of these words that names a place says which, or else it is the default. */
  readonly signsInTo?: readonly string[];
}

/** `script`: it runs something that we cannot see into. `typo`: the program has no such command. */
export type Meaning = Needs | 'script' | 'typo';

export interface Occasion {
  readonly environment: Environment;
  /** The line's exit status. Absent while it runs. */
  readonly status?: number;
}

/** Whether the program itself has no help for a command. It is asked in no repository. */
export async function isUnknownTo(program: string, subcommand: string, { environment }: Occasion): Promise<boolean> {
  const result = await runProgram(await findProgram(program, environment), ['help', subcommand], { environment });
  return result.outcome === 'exited' && result.status !== 0;
}
