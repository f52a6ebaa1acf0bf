import type { Call } from '../support/cancellation';
import type { Location } from '../support/location';
import type { Memo } from '../support/memo';
import type { Entry } from '../transport/backend';
import type { Transport } from '../transport/transport';
import type { BreakResult, Holder, Lock, Problem } from './lock';
import type { Meaning, Occasion, TypedCommand } from './needs';

/** A directory in which one system keeps locks. */
export interface Site {
  readonly system: string;
  readonly url: string;
  /** Which of its locks matter: `all`, or a narrower scope that only the provider understands. */
  readonly scope: string;
}

export function siteKey({ system, scope, url }: Site): string {
  return `${system} ${scope} ${url}`;
}

/** A site that another site's files name. Its location may hold a password. */
export interface Link {
  /** Where it is not that of the site that names it. */
  readonly system?: string;
  readonly location: Location;
  readonly scope: string;
  /** Its locks can block work here, but keeping writers out of here does not take them. */
  readonly optional?: boolean;
  /** It leads to a bound branch's master, which a hold takes on request. */
  readonly isMaster?: boolean;
}

/** A local folder with the user's own settings. Its locks belong to no repository, and can block work in any. */
export interface UserSite extends Pick<Link, 'location' | 'scope'> {
  /** The real paths that stand for it as a location, where `probe` does not find it. */
  readonly namedBy?: readonly string[];
}

/** The site that reads a lock, and the lock's one URL. */
export interface LocatedLock {
  readonly directory: Transport;
  readonly scope: string;
  readonly url: string;
}

/** A related place that cannot block work here, but that a person may want to watch. */
export interface Suggestion {
  readonly relation: 'push' | 'parent';
  readonly url: string;
}

/** A local directory whose entries change when a lock, or the layout, does. */
export interface WatchTarget {
  readonly url: string;
  readonly recursive?: boolean;
  /** Where each directory costs a watcher, how far down they are worth it. */
  readonly depth?: number;
  /** Where present, the only entries that matter. */
  readonly names?: readonly string[];
}

/** `quiet`: it has no lock, link or problem to report. `inert`: nor can it have, until something in it changes on disk. */
export type Quiet = 'quiet' | 'inert';

/** What one pass over many sites shares. */
export interface Pass {
  readonly call: Call;
  readonly memo: Memo;
}

/** By place, the searches for half-done work that are due once its locks are gone. None may fail. */
export type Aftermath = Map<string, () => Promise<string | undefined>>;

/** Where a site's locks are. It rarely changes, so a poll needs only `readLocks`. */
export interface Layout {
  /** The URL of the repository that the site uses. */
  readonly repository: string;
  /** Other sites whose locks can block work here. */
  readonly links: readonly Link[];
  readonly suggestions: readonly Suggestion[];
  /** Faults that leave the site's own locks readable, such as a reference that leads nowhere. */
  readonly problems: readonly Problem[];
  /** The URL of the local folder in which commands queue for turns, once any has. */
  readonly queue?: string;
  /** Whether a lock is this work tree's, though its `root` is not the site. */
  isOwn?(lock: Lock): boolean;
  watchTargets(): readonly WatchTarget[];
  /** Files whose operating-system locks count. Taking one changes nothing on disk, so no watcher sees it. */
  readonly osLockFiles: readonly string[];
  /** A lock that cannot be read goes to `report`, and the others are still given. */
  readLocks(pass: Pass, report: (problem: Problem) => void): Promise<Lock[]>;
}

export interface SurveyOptions extends Pass {
  /** `trees`: only a local working tree needs its links and suggestions, so other sites may leave them out. */
  readonly follow: 'always' | 'trees';
}

/**
 * Asked about a lock that is in the way. True means that the caller holds it, and keeps it until the work has ended.
 * The work then goes on under that lock, and leaves it in place.
 */
export type Borrow = (lock: Pick<Lock, 'url' | 'fingerprint'>) => Promise<boolean>;

export interface HoldOptions extends Call {
  readonly borrow?: Borrow;
  /** How long to wait for the locks. The default is not to wait. */
  readonly waitMs?: number;
  /** Called on the first refusal, and whenever the holder changes. */
  readonly onWait?: (url: string, holder: Holder) => void;
  /** Whether a server that a repository's files name may be contacted. The default is yes. */
  readonly mayContact?: (url: string) => boolean;
  /** Whether a bound branch's master is held too. The default is no. */
  readonly master?: boolean;
  /** Takes every lock that can be found, and passes over files and links that cannot be read. Contention still fails. */
  readonly tolerateDamage?: boolean;
  /** Whether the system's own readers are kept out of a local working tree too. The default is no. */
  readonly exclusive?: boolean;
  /** Called if an operating-system lock is lost before its release. */
  readonly onLost?: (message: string) => void;
}

export interface HeldSite {
  readonly directory: Transport;
  readonly scope: string;
  /** It is the master, or was reached only through the master. */
  readonly isMaster?: boolean;
}

/** Locks that we hold. */
export interface Hold {
  /** Its locks on disk, in the order taken. */
  readonly urls: readonly string[];
  /** The URL of the master, if one is held. */
  readonly master?: string;
  /** What it should cover and does not, each in a sentence. A shell must show them. */
  readonly warnings?: readonly string[];
  /** Those that have not been released, the operating system's included. */
  held(): readonly Pick<Lock, 'url' | 'fingerprint'>[];
  /** Tries every lock, then fails if one was broken meanwhile or could not be released. It can be called again. */
  release(): Promise<void>;
}

/** One version-control system. It may also implement any of the interfaces below. */
export interface Provider extends Partial<Holding & UserSettings & ScanHints & LockNaming & LockLocating> {
  readonly system: string;
  /** The name of its own directory, such as `.bzr`. A scan does not enter it. */
  readonly controlName: string;
  readonly habits: Habits;
  /** The scope of the site in this directory, or `undefined` if there is none. */
  probe(directory: Transport, branch?: string): Promise<string | undefined>;
  /** The same from a listing, with no request. `sealed` keeps a scan from going deeper. */
  recognise(entries: readonly Entry[], path: string): { scope: string; sealed?: boolean } | undefined;
  survey(directory: Transport, scope: string, options: SurveyOptions): Promise<Layout>;
  /** If this path has the form of one of its locks: the path of the site that it belongs to, and a scope that has it. */
  siteOfLock(path: string): { path: string; scope: string } | undefined;
  /** Removes the lock at `target` only if it has this fingerprint. */
  breakLock(target: Transport, fingerprint: string, aftermath: Aftermath): Promise<BreakResult>;
}

/** How a system's commands meet locks, so that a person hears of those in their way and of no others. */
export interface Habits {
  readonly programs: readonly string[];
  /** A command fails at a taken lock. By default it waits. */
  readonly failsAtOnce?: boolean;
  /** The logins of its remotes can be explained and tested. */
  readonly explainsLogins?: boolean;
  /** Options before the subcommand that name the folder to work in. */
  readonly folderOptions?: readonly string[];
  /** The other options there that take a value. */
  readonly valueOptions?: readonly string[];
  /** Matches the path of a lock in a command's output, with forward slashes. */
  readonly lockPath?: RegExp;
  /** The kind of lock that is likeliest to be in the way. The default is `tree`. */
  readonly usualKind?: string;
  /** Another system whose locks its commands need too. */
  readonly storedIn?: string;
  /** Whether a lock blocks the other trees of its repository too. By default only the kind `repository` does. */
  isShared?(lock: Lock): boolean;
  isHousekeeping?(lock: Lock): boolean;
  /** Whether it is on the person's own settings, and so belongs to no repository. */
  isPersonal?(lock: Lock): boolean;
  /** It may ask the system's own program, and never fails. */
  meaningOf(command: TypedCommand, occasion: Occasion): Promise<Meaning>;
}

export interface Holding {
  /** Kinds of lock, in the reverse of the order in which they are taken. */
  readonly breakOrder: readonly string[];
  /** Takes the locks that keep writers out of these sites. The first is the one that was asked for. */
  hold(sites: readonly HeldSite[], options: HoldOptions): Promise<Hold>;
}

export interface UserSettings {
  /** A listing has them only where they are named. A monitor watches them along with any site of this system. */
  userSites(): Promise<readonly UserSite[]>;
}

export interface ScanHints {
  /** Whether this site on a server has files that are only in its history, so that a path inside it need not exist. */
  hasUnstoredFiles(directory: Transport): Promise<boolean>;
  /** Whether there seem to be no working files below this directory, so that listing all of it at once is cheap. */
  holdsOnlyHistory(directory: Transport, entries: readonly Entry[]): Promise<boolean>;
  /** For one scan: a quick test, which blocks, of the site at a local path. A monitor has use only for `inert`. */
  quietTest(
    isListing: boolean,
  ): Promise<((path: string, scope: string, native: string) => Quiet | undefined) | undefined>;
  /** From a site: an entry that is there while the usual lock is held. A search looks first where it is. */
  readonly usualLock: string;
}

export interface LockNaming {
  /** Matches the end of a path that a person means as a lock, where that is not the word "lock". */
  readonly lockEnding?: RegExp;
  /** Matches what to cut from a path inside a lock, which stands for that lock. */
  readonly insideLock?: RegExp;
}

/** For a system where a path alone does not tell. */
export interface LockLocating {
  locateLock(target: Transport): Promise<LocatedLock | undefined>;
}
