import type { Call } from '../support/cancellation';
import type { FileLock, FileResult, UnsharedWork } from './file-lock';

export interface BatchOptions extends Call {
  /** Called once for each file, as soon as it is known. */
  readonly onResult?: (result: FileResult) => void;
}

export interface LockOptions extends BatchOptions {
  /** Only for a tree that `takesComments`. */
  readonly comment?: string;
}

export interface ListOptions extends Call {
  /** Paths to ask about even if they are left out of this work tree. */
  readonly also?: readonly string[];
  /** Called once by a tree that keeps a record of its own locks, with those that were broken or stolen. */
  readonly onLost?: (lost: readonly FileLock[]) => void;
}

export interface LockServer {
  /** It has no password. */
  readonly url: string;
  /** Its host is named only by a file that came with the repository, so the person must agree before it is contacted. */
  readonly needsConsent: boolean;
}

/** One local work tree, as it was configured when it was opened. Paths are from its root, with `/`. */
export interface FileLockTree {
  readonly system: string;
  /** A real, native path. */
  readonly root: string;
  /** Whether the repository shows any sign of locking files, so that asking its server unbidden is worth while. */
  readonly usesLocks: boolean;
  readonly takesComments: boolean;
  /** Where requests would go. Empty where the repository names no server. */
  readonly servers: readonly LockServer[];

  /** The path of a native file, which need not exist. Throws `outside-base` if it is not in this tree. */
  pathOf(file: string): Promise<string>;
  /** The native file for a server's path, or `undefined` if that would lead outside the tree. It does no I/O. */
  fileOf(path: string): string | undefined;
  /** Those that the repository says must be locked before they are edited. */
  lockable(paths: readonly string[], call: Call): Promise<ReadonlySet<string>>;
  /** The same among all the files below a folder that are not ignored. The root is `''`. */
  lockableBelow(folder: string, call: Call): Promise<ReadonlySet<string>>;
  unsharedWork(paths: readonly string[], call: Call): Promise<ReadonlyMap<string, UnsharedWork>>;

  /** All of them, each once, or an error: `unsupported` if the server has no locking. */
  list(options: ListOptions): Promise<FileLock[]>;

  // These give one result for each file, in order, also after a cancellation.
  lock(paths: readonly string[], options: LockOptions): Promise<FileResult[]>;
  /** Releases exactly these locks of one's own. */
  unlock(locks: readonly FileLock[], options: BatchOptions): Promise<FileResult[]>;
  /** Breaks exactly these locks, whoever has them. */
  break(locks: readonly FileLock[], options: BatchOptions): Promise<FileResult[]>;
}

export interface OpenOptions extends Call {
  /** Asked before each request to a server that `needsConsent`. Without it, or on a no, that is `consent-required`. */
  readonly mayContact?: (url: string) => boolean;
}

/** What is known of a system without running it. Files are named from a work tree's root, with `/`. */
export interface FileLockHabits {
  /** Whose work trees it serves, as the scanner names that system. */
  readonly treeSystem: string;
  readonly controlName: string;
  /** There may be thousands of work trees below a folder. Only those that have one of these are opened unbidden. */
  readonly signs: readonly string[];
  /** A change to one, at any depth, has the tree opened again. */
  readonly settingFiles: readonly string[];
  /** Written whenever the system's own program locks or unlocks, as it does for a `lockCommand`. */
  readonly cacheFiles: readonly string[];
  readonly lockCommand: RegExp;
  /** While a live lock of this kind is held, files may look modified that are not. */
  readonly writingKind?: string;
  /** For messages: the system, how a file is marked for locking, and the committed file that may name a server. */
  readonly words: { readonly name: string; readonly marking: string; readonly serverFile?: string };
}

/** One system that keeps people's claims on a server. */
export interface FileLockProvider {
  readonly habits: FileLockHabits;
  /** The work tree that has this native path, which need not exist. It contacts no server. */
  open(path: string, options: OpenOptions): Promise<FileLockTree | undefined>;
}
