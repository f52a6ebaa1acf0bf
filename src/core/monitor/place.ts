import type { Lock, Problem } from '../locks/lock';
import type { Layout, Pass, Site, SurveyOptions } from '../locks/provider';
import type { FoundSite, Scanner } from '../locks/scanner';
import type { PaceName, Standing, Timing } from './schedule';
import type { ShownLocks } from './shown-locks';
import type { KnownSite, WatchProblem } from './snapshot';
import type { PlaceWatches } from './place-watches';

/** The result of one read. A newer one replaces it whole. */
export interface Finding {
  /** The sites at a location, or those that a site names. */
  readonly links: readonly FoundSite[];
  /** Further sites at a location, which are no places of their own until something happens in them. */
  readonly inert?: readonly KnownSite[];
  readonly locks: readonly Lock[];
  /** What could not be read, which may hold locks. */
  readonly failures: readonly Problem[];
  /** Nothing at all could be read. */
  readonly failed?: boolean;
  /** Faults that leave the place itself readable. */
  readonly notes: readonly Problem[];
  /** On a server, the polls until its next read. */
  readonly polls?: number;
  /** Only some part was read. */
  readonly partial?: boolean;
  /** Of a site. A server's is kept for some polls. */
  readonly survey?: { readonly layout: Layout; readonly follow: SurveyOptions['follow']; readonly polls: number };
}

export const nothingFound: Finding = { links: [], locks: [], failures: [], notes: [] };

/** What the views are told of a place. */
export interface Known {
  readonly finding: Finding;
  readonly problems: readonly WatchProblem[];
  /** When it was last read without a failure, in milliseconds since the epoch. */
  readonly lastSeen?: number;
  /** When the read began, by `performance.now()`. */
  readonly startedAt: number;
}

export interface Reading extends Pass {
  readonly scanner: Scanner;
  readonly timing: Timing;
  readonly exclude: () => readonly string[];
  readonly mayContact: (url: string) => boolean;
  /** A person asked, so nothing that was found before is relied on. */
  readonly thorough: boolean;
  /** A server has led to more sites than can be real. */
  readonly isCrowded: boolean;
  /** Says that a site is out of date. */
  readonly touch: (site: Site) => void;
}

/** What sets a location apart from a site. */
export interface Subject {
  /** Its URL, or a location's path. It holds no password. */
  readonly name: string;
  /** A server and the account on it. Absent for a disk. */
  readonly server: string | undefined;
  readonly site?: Site;
  /** Reads the truth again. Only cancellation is thrown. */
  read(place: Place, reading: Reading): Promise<Finding>;
  paceOnDisk(place: Place): PaceName;
}

/** A watched location or a site: one key of the queue. */
export interface Place {
  readonly key: string;
  readonly subject: Subject;
  readonly shown: ShownLocks;
  readonly watches: PlaceWatches;
  /** The fewest links from a location: 0 for the sites at one. */
  reach: { readonly hops: number; readonly follow: SurveyOptions['follow'] };
  /** Absent until it has been read, or has failed to be. */
  known?: Known;
  standing?: Standing;
}

export function cancelledAt(location: string): Problem {
  return {
    location,
    code: 'cancelled',
    message: 'The scan was cancelled before this place was read. Retry to see its locks.',
  };
}
