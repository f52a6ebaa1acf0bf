import type { ErrorCode } from '../support/errors';

export type Liveness = 'alive' | 'dead' | 'unknown';

/** Each field is null where it is not recorded. */
export interface Holder {
  readonly user: string | null;
  readonly host: string | null;
  readonly pid: number | null;
  /** ISO 8601, by the holder's clock. */
  readonly since: string | null;
}

export const unknownHolder: Holder = { user: null, host: null, pid: null, since: null };

/** Whether the holder still runs, and how we know. */
export interface Verdict {
  readonly liveness: Liveness;
  /** A whole sentence. */
  readonly reason: string;
  /** Of a running holder, with passwords taken out. */
  readonly commandLine: string | null;
  /** What keeps a running holder from finishing, such as `its editor (vim, pid 12)`. */
  readonly waitingFor?: string;
  /** The program that started a running holder, such as `bash (pid 7), in tmux`. */
  readonly startedBy?: string;
  /** A running holder's pid as we see it. The lock of a process in a container records another. */
  readonly localPid?: number;
  /** A process on this machine that may be the holder, and so makes the verdict `unknown`. */
  readonly doubtedPid?: number;
  /** Of an `unknown` lock inside a shared file: a process that may be writing has that file open, or may have. */
  readonly mayBeOpen?: boolean;
}

/** What the lock says of its holder. `none` is a lock of a sort that never says anything. */
export type RecordState = 'present' | 'empty' | 'missing' | 'corrupt' | 'none';

/** One held lock, as it was when it was read. Its texts are other people's: make them inert before showing them. */
export interface Lock extends Verdict {
  readonly system: string;
  readonly kind: string;
  /** Identifies the lock. It never holds a password. */
  readonly url: string;
  readonly state: 'held' | 'corrupt';
  readonly holder: Holder;
  readonly breakable: boolean;
  /** Changes when the holder does. */
  readonly fingerprint: string;
  /** Why `breakable` is false, as a whole sentence. */
  readonly unbreakableReason: string | null;
  /** It is a mount point or the like, which no holder made and nothing here can remove. */
  readonly isFixture?: boolean;
  readonly record: RecordState;
  /** The URL of the tree, branch or repository that it is stored in. */
  readonly root: string;
  /** The URL of the repository that `root` uses. Views group by it. */
  readonly repository: string;
  /** Tells it from others of its kind under the same root, such as a colocated branch's name. */
  readonly name: string | null;
  /** What its system calls it, where the end of `url` does not tell, as for a lock that is not a file. */
  readonly label?: string;
  /** What it keeps people from doing, as a whole sentence. */
  readonly blocks: string;
  /** What a break does, as a whole sentence, where that is more than to remove the lock. */
  readonly breakEffect?: string;
  /** The command that a monitor saw holding it earlier, such as `"git commit -a" (pid 12)`. */
  readonly lastHolder?: string;
  /** The same holder, for a view that must put the pid first. */
  readonly lastProcess?: Pick<Lock, 'commandLine' | 'localPid'>;
}

/** The same for two readings of a lock only if it has not changed hands between them. */
export const tenureOf = ({ fingerprint, url }: Lock): string => `${fingerprint} ${url}`;

/** A place that could not be read. It may hold locks. */
export interface Problem {
  readonly location: string;
  readonly code: ErrorCode;
  readonly message: string;
}

export interface Listing {
  readonly locks: readonly Lock[];
  readonly errors: readonly Problem[];
}

export interface BreakResult {
  /**
   * - `broken`: the confirmed lock is gone, by our doing.
   * - `released`: it had already gone, and the lock is free.
   * - `changed`: someone else holds the lock now, and keeps it.
   * - `displaced`: a new holder's lock was moved aside, and a third took the lock before it could go back.
   */
  readonly outcome: 'broken' | 'released' | 'changed' | 'displaced';
  readonly message: string;
  /** What is left to do after the break. */
  readonly advice?: string;
}

export interface LockEvent {
  readonly type: 'acquired' | 'released' | 'broken';
  readonly url: string;
  readonly holder: Holder;
  /** The holder's record as it was stored. */
  readonly record: string;
}
