import type { Lock, Problem } from '../locks/lock';
import type { Site, Suggestion } from '../locks/provider';

export interface WatchedLocation {
  /** A path or URL. */
  readonly location: string;
  readonly recursive: boolean;
  /** Finding no repository there is no problem, as for a workspace folder. */
  readonly optional: boolean;
  /** Why it must not be read. It is shown with this problem, and never contacted. */
  readonly withheld?: Problem;
}

export interface KnownSite extends Site {
  /** The URL of the repository that it uses, once it has been surveyed. */
  readonly repository?: string;
  /** The URL of the folder in which its commands queue for turns, if it has one. */
  readonly queue?: string;
  /** Found at or below a watched location, not through another site's link. */
  readonly direct: boolean;
  readonly suggestions: readonly Suggestion[];
}

export interface WatchProblem extends Problem {
  /** When the place was last read whole, in milliseconds since the epoch. Absent if it never was. */
  readonly lastSeen?: number;
}

/** Everything that the views draw. A change makes a new one. */
export interface Snapshot {
  /** Each once, sorted by URL. A lock that lived only for a moment never appears. */
  readonly locks: readonly Lock[];
  /** The URLs of locks whose place could not be read again, with when each was last seen. */
  readonly unread: ReadonlyMap<string, number>;
  readonly problems: readonly WatchProblem[];
  readonly sites: readonly KnownSite[];
  /** Some place has not been read for the first time, or a refresh is under way. An empty list proves nothing yet. */
  readonly scanning: boolean;
}

export const emptySnapshot: Snapshot = { locks: [], unread: new Map(), problems: [], sites: [], scanning: true };
