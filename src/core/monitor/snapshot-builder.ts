import type { Lock } from '../locks/lock';
import type { Graph } from './graph';
import { cancelledAt, type Place } from './place';
import type { KnownSite, Snapshot, WatchProblem } from './snapshot';

export function buildSnapshot(graph: Graph, refreshing: boolean): Snapshot {
  const locks = new Map<string, Lock>();
  const unread = new Map<string, number>();
  const problems = new Map<string, WatchProblem>();
  const sites: KnownSite[] = [];
  const summarised = new Set<Place>();
  const report = (problem: WatchProblem): void => void problems.set(`${problem.location} ${problem.code}`, problem);
  let scanning = refreshing;

  const wasCancelled = ({ known }: Place): boolean => !!known?.problems.some(({ code }) => code === 'cancelled');
  const hasCancelled = [...graph.sites.values()].some(wasCancelled);
  for (const location of graph.locations.values()) {
    scanning ||= !location.known;
    location.known?.problems.forEach(report);
    for (const site of location.known?.result.inert ?? []) sites.push(site);
    // A cancelled scan of thousands of sites is one thing to retry.
    const cancelled = hasCancelled ? graph.linksOf(location).filter(wasCancelled) : [];
    if (cancelled.length < 2) continue;
    report(cancelledAt(location.source.name));
    for (const node of cancelled) summarised.add(node);
  }
  for (const node of graph.sites.values()) {
    const { known, reach } = node;
    const { site } = node.source;
    const { repository, queue, suggestions = [] } = known?.result.survey?.layout ?? {};
    scanning ||= !known;
    // Not by spreading, which takes ten times as long.
    if (site)
      sites.push({
        system: site.system,
        url: site.url,
        scope: site.scope,
        repository,
        queue,
        suggestions,
        direct: reach.hops === 0,
      });
    if (!summarised.has(node)) known?.problems.forEach(report);
    const unseen = node.shown.unread.length > 0 ? new Map(node.shown.unread) : undefined;
    for (const lock of node.shown.locks) {
      const lastSeen = unseen?.get(lock.url);
      // Where two sites have one lock, the one that could read it counts.
      if (locks.has(lock.url) && (lastSeen !== undefined || !unread.has(lock.url))) continue;
      locks.set(lock.url, lock);
      if (lastSeen === undefined) unread.delete(lock.url);
      else unread.set(lock.url, lastSeen);
    }
  }
  return {
    locks: [...locks.values()].sort((left, right) => compare(left.url, right.url)),
    unread,
    problems: [...problems.values()].sort((left, right) => compare(left.location, right.location)),
    sites,
    scanning,
  };
}

function compare(left: string, right: string): number {
  return left < right ? -1 : Number(left > right);
}
