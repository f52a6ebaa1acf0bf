/** A file lock is a person's claim, kept on a server. No process is behind it, so it has no verdict. */
import type { Problem } from '../locks/lock';
import { problemAt } from '../locks/problem';
import { hasCode } from '../support/errors';

export interface FileLock {
  readonly system: string;
  /** From the work tree's root, as the server has it. It is untrusted text: only `FileLockTree.fileOf` makes it a file. */
  readonly path: string;
  /** A lock that is taken again gets another. */
  readonly id: string;
  readonly owner: string | null;
  /** ISO 8601, in UTC. */
  readonly since: string | null;
  /** Whether this work tree can commit the file. Null where the server will not say. */
  readonly mine: boolean | null;
  /** The owner's own words, of any length. Absent in a system that has no comments. */
  readonly comment?: string | null;
  /** It is in the person's name, but another work tree has it. Absent in a system whose locks serve every work tree. */
  readonly elsewhere?: boolean;
}

export interface FileListing {
  readonly files: readonly FileLock[];
  /** Locks that this work tree took and the server no longer has. Absent where there are none. */
  readonly lost?: readonly FileLock[];
  readonly errors: readonly Problem[];
}

/** What became of one file. */
export type FileResult = { readonly path: string } & (
  | {
      /** `gone`: the lock had been released already. `already-mine`: there was nothing to take. */
      readonly outcome: 'locked' | 'already-mine' | 'unlocked' | 'gone';
      readonly lock: FileLock;
    }
  | {
      /** `held`: another has the file. `changed`: it was locked anew, and that lock is spared. */
      readonly outcome: 'held' | 'changed';
      /** The lock that is there now. */
      readonly lock: FileLock;
    }
  /** Its code is `outcome-unknown` where not even a read could tell, and `cancelled` where it was never tried. */
  | { readonly outcome: 'failed'; readonly problem: Problem }
);

/** A cancellation is a result too, since each file of a batch gets one. */
export function failed(path: string, error: unknown): FileResult {
  const problem = hasCode(error, 'cancelled')
    ? { location: path, code: error.code, message: error.message }
    : problemAt(path, error);
  return { path, outcome: 'failed', problem };
}

/** Work on a file that its next holder would not get. */
export type UnsharedWork = 'uncommitted' | 'unpushed';
