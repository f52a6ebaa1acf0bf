import { isDeepStrictEqual } from 'node:util';
import type { Lock, Problem } from '../locks/lock';
import type { Site } from '../locks/provider';
import type { ShownLocks } from './shown-locks';
import type { Survey } from './site-survey';
import type { KnownSite, Snapshot, WatchProblem } from './snapshot';

export interface SiteView {
  readonly site: Site;
  readonly shown: Pick<ShownLocks, 'locks' | 'stale'>;
  readonly problems: readonly WatchProblem[];
  readonly survey: Survey | undefined;
  readonly answered: boolean;
  readonly hops: number;
}

export interface LocationView {
  readonly name: string;
  readonly sites: ReadonlyMap<SiteView, unknown>;
  readonly problems: readonly WatchProblem[];
  readonly answered: boolean;
}

export function cancelledAt(location: string): Problem {
  return {
    location,
    code: 'cancelled',
    message: 'The scan was cancelled before this place was read. Retry to see its locks.',
  };
}

export function buildSnapshot(
  locations: Iterable<LocationView>,
  nodes: Iterable<SiteView>,
  refreshing: boolean,
): Snapshot {
  const locks = new Map<string, Lock>();
  const stale = new Map<string, number>();
  const problems = new Map<string, WatchProblem>();
  const sites: KnownSite[] = [];
  const summarised = new Set<SiteView>();
  const report = (problem: WatchProblem): void => void problems.set(`${problem.location} ${problem.code}`, problem);
  let scanning = refreshing;

  for (const location of locations) {
    scanning ||= !location.answered;
    location.problems.forEach(report);
    // A cancelled scan of thousands of sites is one thing to retry.
    const unread = [...location.sites.keys()].filter((node) => node.problems.some(({ code }) => code === 'cancelled'));
    if (unread.length < 2) continue;
    report(cancelledAt(location.name));
    for (const node of unread) summarised.add(node);
  }
  for (const node of nodes) {
    const { system, url, scope } = node.site;
    const { repository = url, suggestions = [] } = node.survey?.layout ?? {};
    scanning ||= !node.answered;
    sites.push({ system, url, scope, repository, suggestions, direct: node.hops === 0 });
    if (!summarised.has(node)) node.problems.forEach(report);
    const unseen = node.shown.stale.length > 0 ? new Map(node.shown.stale) : undefined;
    for (const lock of node.shown.locks) {
      const lastSeen = unseen?.get(lock.url);
      // Where two sites have one lock, the one that could read it counts.
      if (locks.has(lock.url) && (lastSeen !== undefined || !stale.has(lock.url))) continue;
      locks.set(lock.url, lock);
      if (lastSeen === undefined) stale.delete(lock.url);
      else stale.set(lock.url, lastSeen);
    }
  }
  return {
    locks: [...locks.values()].sort((left, right) => compare(left.url, right.url)),
    stale,
    problems: [...problems.values()].sort((left, right) => compare(left.location, right.location)),
    sites,
    scanning,
  };
}

export function sameSnapshot(left: Snapshot, right: Snapshot): boolean {
  return (
    left.scanning === right.scanning &&
    sameItems(left.locks, right.locks, isDeepStrictEqual) &&
    sameItems(left.problems, right.problems, isDeepStrictEqual) &&
    isDeepStrictEqual(left.stale, right.stale) &&
    sameItems(left.sites, right.sites, sameSite)
  );
}

function sameSite(left: KnownSite, right: KnownSite): boolean {
  const fields = ['url', 'system', 'scope', 'repository', 'direct'] as const;
  return (
    fields.every((field) => left[field] === right[field]) &&
    sameItems(left.suggestions, right.suggestions, isDeepStrictEqual)
  );
}

function sameItems<T>(left: readonly T[], right: readonly T[], same: (left: T, right: T) => boolean): boolean {
  return (
    left.length === right.length && left.every((item, index) => item === right[index] || same(item, right[index] as T))
  );
}

function compare(left: string, right: string): number {
  return left < right ? -1 : Number(left > right);
}
