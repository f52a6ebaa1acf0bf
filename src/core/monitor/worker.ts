/** Reads the places that the queue hands out, or that a person asks for, and records what it finds. */
import type { Problem } from '../locks/lock';
import { siteKey, type Pass } from '../locks/provider';
import { sleep, throwIfCancelled } from '../support/cancellation';
import { hasCode } from '../support/errors';
import { limits } from '../support/limits';
import { Memo } from '../support/memo';
import { forAll, startMeter } from '../support/scheduling';
import type { Graph } from './graph';
import { cancelledAt, nothingFound, type Finding, type Place, type Reading } from './place';
import type { Queue } from './queue';
import { needsAPerson, type PaceName, type Standing } from './schedule';

/** One trip through some part of the graph. */
export interface Visit extends Pass {
  /** `background`: what it finds must last a while before it is shown. `deep`: it also reads the sites that were read before. */
  readonly kind: 'background' | 'asked' | 'deep';
  readonly started: number;
  readonly seen: Set<Place>;
}

export interface Surroundings extends Pick<Reading, 'scanner' | 'timing' | 'exclude' | 'mayContact'> {
  readonly graph: Graph;
  readonly queue: Queue<Place>;
  /** Asks for a new snapshot. */
  readonly onChange: () => void;
  /** A site could not be read, and may have gone. */
  readonly onMissing: (site: Place) => void;
}

const MANY_LINKS = 500;
const UNREAD: Standing = {
  pace: 'safety',
  readAt: -Infinity,
  costMs: 0,
  last: { at: -Infinity, costMs: 0 },
  failures: 0,
  halted: false,
};

export class Worker {
  readonly loads: Partial<Record<PaceName, number>> = {};
  /** When each site's new fault was first seen. */
  private readonly doubts = new WeakMap<Place, number>();
  private reading = 0;

  constructor(private readonly around: Surroundings) {}

  /** Says that a place is out of date. */
  mark(place: Place): void {
    if (place.standing?.changedAt !== undefined) return;
    place.standing = { ...(place.standing ?? UNREAD), changedAt: performance.now() };
    this.around.queue.review(place);
  }

  /** For a place that has left the graph. */
  forget(place: Place): void {
    this.setStanding(place, undefined);
    this.around.queue.review(place);
  }

  /** Reads a place, then those that it leads to. Only cancellation is thrown. */
  async visit(place: Place, visit: Visit): Promise<void> {
    const { graph, queue } = this.around;
    if (visit.seen.has(place)) return;
    visit.seen.add(place);
    try {
      await queue.work(place, place.subject.server, visit.call.signal, () => this.read(place, visit));
    } catch (error) {
      if (hasCode(error, 'cancelled') && !place.known && !queue.isBusy(place) && graph.has(place)) {
        this.take(
          place,
          { ...nothingFound, failures: [cancelledAt(place.subject.name)], failed: true },
          visit.started,
          0,
          0,
        );
        queue.review(place);
      }
      throw error;
    } finally {
      // Making thousands of places has used up this turn.
      if ((place.known?.finding.links.length ?? 0) > MANY_LINKS) await sleep(0);
      // After a cancellation too, which is how each unread site learns of it.
      const isUnread = (link: Place): boolean => !link.known && !queue.isBusy(link) && !this.doubts.has(link);
      const next = graph
        .linksOf(place)
        .filter((link) => !visit.seen.has(link) && (visit.kind === 'deep' || isUnread(link)));
      if (next.length > 0) await forAll(next, (link) => this.visit(link, visit));
    }
  }

  private async read(place: Place, { call, kind, ...visit }: Visit): Promise<void> {
    const { graph, scanner, timing, exclude, mayContact } = this.around;
    if (!graph.has(place)) return;
    const [startedAt, meter, wasChanged] = [performance.now(), startMeter(), place.standing?.changedAt !== undefined];
    if (place.standing) place.standing = { ...place.standing, changedAt: undefined, settlesAt: undefined };
    // What a long visit remembers may be older than this place's last read.
    const memo = (place.known?.startedAt ?? -Infinity) > visit.started ? new Memo() : visit.memo;
    const touch: Reading['touch'] = (site) =>
      [graph.sites.get(siteKey(site)) ?? []].flat().forEach((each) => this.mark(each));
    const isCrowded = graph.sites.size > limits.furtherLinks;
    const thorough = kind !== 'background';
    // A folder that moves with one above it makes no event.
    if (!wasChanged || thorough) place.watches.renew();
    const isOnDisk = Number(place.subject.server === undefined);
    const company = (this.reading += isOnDisk);
    const finding = await place.subject
      .read(place, { scanner, timing, exclude, mayContact, call, memo, thorough, isCrowded, touch })
      .finally(() => (this.reading -= isOnDisk));
    throwIfCancelled(call.signal);
    // A late answer must not overwrite a newer one.
    if (!graph.has(place) || (place.known?.startedAt ?? -Infinity) > startedAt) return;
    if (finding.failed && place.subject.site && !thorough && (isOnDisk ? wasChanged : !place.known?.finding.failed))
      this.around.onMissing(place);
    // Reads that run side by side share the processor time that passes.
    const costMs = meter() / Math.max(1, company, this.reading + 1);
    this.take(place, finding, startedAt, costMs, thorough ? 0 : timing.settleMs);
    // A repository that is being made may have grown between the survey and the watch.
    if (place.watches.takeNews() && !thorough && place.subject.site) this.mark(place);
  }

  private take(place: Place, finding: Finding, startedAt: number, costMs: number, settleMs: number): void {
    const { graph, onChange } = this.around;
    const { subject, known, shown, standing = UNREAD } = place;
    const now = performance.now();
    const last = { at: now, costMs };
    const doubtEnds = this.doubt(place, [...finding.notes, ...finding.failures], now) + settleMs;
    if (doubtEnds > now) return this.setStanding(place, { ...standing, readAt: now, last, settlesAt: doubtEnds });
    this.doubts.delete(place);

    const before = drawnOf(place);
    const waitMs = shown.update({ ...finding, problems: finding.failures, failed: !!finding.failed }, settleMs, now);
    const lastSeen = finding.failures.length === 0 ? Date.now() : known?.lastSeen;
    const dated = finding.failures.map((failure) => (lastSeen === undefined ? failure : { ...failure, lastSeen }));
    place.known = { finding, problems: [...finding.notes, ...dated], lastSeen, startedAt };
    place.watches.followHolders(shown.locks);

    const linksDiffer = !sameLinks(known?.finding, finding);
    for (const link of linksDiffer ? finding.links : []) {
      const site = graph.reach(place, link);
      if (site.known?.finding.survey?.follow === 'trees' && link.follow === 'always') this.mark(site);
    }
    graph.untidy ||= linksDiffer && !!known;
    if (linksDiffer || known?.finding.inert !== finding.inert || before !== drawnOf(place)) onChange();

    const hasFailed = subject.site ? finding.failures.length > 0 : finding.failed;
    const pace = subject.server === undefined ? subject.paceOnDisk(place) : (finding.polls ?? 1);
    // Finding a holder takes a look at every process, which says nothing of what following it costs.
    const isFirstSight = pace === 'running' && standing.pace !== pace;
    this.setStanding(place, {
      ...(finding.partial ? standing : { readAt: now, costMs: isFirstSight ? 0 : costMs }),
      pace,
      last,
      changedAt: standing.changedAt,
      settlesAt: waitMs === undefined ? undefined : now + waitMs,
      failures: hasFailed ? standing.failures + 1 : 0,
      halted: finding.failures.some(needsAPerson),
    });
  }

  /** A repository that is being made or deleted looks damaged for a moment. Gives since when a new fault has been seen. */
  private doubt(place: Place, faults: readonly Problem[], now: number): number {
    const isNew = ({ location, code }: Problem): boolean =>
      !place.known?.problems.some((each) => each.location === location && each.code === code);
    if (!place.subject.site || place.subject.server !== undefined || !faults.some(isNew)) return -Infinity;
    if (!this.doubts.has(place)) this.doubts.set(place, now);
    return this.doubts.get(place) ?? now;
  }

  private setStanding(place: Place, standing: Standing | undefined): void {
    for (const [each, sign] of [
      [place.standing, -1],
      [standing, 1],
    ] as const)
      if (each && typeof each.pace === 'string')
        this.loads[each.pace] = (this.loads[each.pace] ?? 0) + sign * each.costMs;
    place.standing = standing;
  }
}

function sameLinks(before: Finding | undefined, { links }: Finding): boolean {
  if (before?.links.length !== links.length) return false;
  const keyOf = ({ site, follow }: Finding['links'][number]): string => `${follow} ${siteKey(site)}`;
  const keys = before.links === links ? undefined : new Set(before.links.map(keyOf));
  return !keys || links.every((link) => keys.has(keyOf(link)));
}

function drawnOf({ shown, known }: Place): string {
  const { repository, suggestions } = known?.finding.survey?.layout ?? {};
  return JSON.stringify([shown.locks, shown.stale, known?.problems, repository, suggestions]);
}
