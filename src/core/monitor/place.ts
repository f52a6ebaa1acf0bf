import type { Found } from '../locks/finder';
import type { Problem } from '../locks/lock';
import { problemAt } from '../locks/problem';
import type { Layout, Pass, Site, SurveyOptions } from '../locks/provider';
import type { FoundSite, Scanner } from '../locks/scanner';
import { hasCode } from '../support/errors';
import type { PlaceWatches } from './place-watches';
import type { Standing, Timing } from './schedule';
import type { LocksRead, ShownLocks } from './shown-locks';
import type { KnownSite, WatchProblem } from './snapshot';

/** A watched location or a site: one key of the queue. */
export interface Place {
  readonly key: string;
  readonly source: PlaceSource;
  readonly shown: ShownLocks;
  readonly watches: PlaceWatches;
  /** By key: the sites at a location, or those that a site names. */
  links: Map<string, FoundSite>;
  /** The fewest links from a location: 0 for the sites at one. */
  reach: { readonly hops: number; readonly follow: SurveyOptions['follow'] };
  /** Absent until it has been read, or has failed to be. */
  known?: Known;
  standing?: Standing;
}

/** What sets a location apart from a site. */
export interface PlaceSource {
  /** Its URL, or a location's path. It holds no password. */
  readonly name: string;
  /** A server and the account on it. Absent for a disk. */
  readonly server: string | undefined;
  readonly site?: Site;
  /** Whether a watcher's event puts it out of date. By default every one does. */
  hear?(place: Place, path: string | undefined, moved: boolean): boolean;
  /** Reads the truth again. */
  read(place: Place, context: ReadContext): Promise<ReadResult>;
  paceOf(place: Place, timing: Timing): Standing['pace'];
}

export interface ReadContext extends Pass {
  readonly scanner: Scanner;
  readonly timing: Timing;
  readonly mayContact: (url: string) => boolean;
  /** A person asked, so nothing that was found before is relied on. */
  readonly thorough: boolean;
  /** A server has led to more sites than can be real. */
  readonly isCrowded: boolean;
  /** The site, as the search that has just found it opened it. */
  readonly found: Found | undefined;
  /** Has a site read while the search goes on. One that was known is read only if it has changed, or in a refresh. */
  readonly meet: (link: FoundSite, found: Found, hasChanged?: boolean) => void | Promise<void>;
}

/** The result of one read. A newer one replaces it whole. */
export interface ReadResult extends LocksRead {
  /** The place's links. Absent where they were not looked for. */
  readonly links?: readonly FoundSite[];
  /** Further sites at a location, which are no places of their own until something happens in them. */
  readonly inert?: readonly KnownSite[];
  /** Faults that leave the place itself readable. */
  readonly notes: readonly Problem[];
  /** Only some part was read. */
  readonly partial?: boolean;
  /** Of a site. A server's is kept for some polls. */
  readonly survey?: { readonly layout: Layout; readonly follow: SurveyOptions['follow']; readonly polls: number };
}

export const nothingFound: ReadResult = { locks: [], problems: [], failed: false, notes: [] };

export interface Known {
  /** Without its links. */
  readonly result: ReadResult;
  /** Its notes and problems, as the views are told of them. */
  readonly problems: readonly WatchProblem[];
  /** When it was last read without a problem, in milliseconds since the epoch. */
  readonly lastSeen?: number;
  /** When the read began, by `performance.now()`. */
  readonly startedAt: number;
}

export function cancelledAt(location: string): Problem {
  const message = 'The scan was cancelled before this place was read. Retry to see its locks.';
  return { location, code: 'cancelled', message };
}

/** What was known of a place stays, beside the reason why it could not be read. */
export function failureAt({ source: { name }, known }: Place, error: unknown): ReadResult {
  // A person who declines to sign in has not cancelled the other places.
  const problem = hasCode(error, 'cancelled') ? cancelledAt(name) : problemAt(name, error);
  return { ...(known?.result ?? nothingFound), locks: [], problems: [problem], failed: true };
}
