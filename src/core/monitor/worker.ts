/** Reads the places that the queue hands out, or that a person asks for, and records what it finds. */
import { join } from 'node:path';
import type { Found } from '../locks/finder';
import type { Problem } from '../locks/lock';
import type { Pass } from '../locks/provider';
import { onCancel, throwIfCancelled, type Call } from '../support/cancellation';
import { limits } from '../support/limits';
import { Memo } from '../support/memo';
import { pathOf } from '../support/places';
import { forEachSliced, Meter } from '../support/scheduling';
import type { Graph } from './graph';
import { failureAt, type ReadResult, type Place, type ReadContext } from './place';
import { Queue, type Lane } from './queue';
import { needsAPerson, neverRead, type PaceName, type Standing } from './schedule';

/** One trip through some part of the graph. */
interface Visit extends Pass {
  /** `background`: what it finds must last a while before it is shown. `deep`: it also reads the sites that were read before. */
  readonly kind: 'background' | 'asked' | 'deep';
  readonly started: number;
  readonly reads: Map<Place, Promise<void>>;
}

export interface Surroundings extends Pick<ReadContext, 'scanner' | 'timing' | 'mayContact'> {
  readonly graph: Graph;
  readonly dueAt: (place: Place) => number;
  /** Asks for a new snapshot. */
  readonly onChange: () => void;
  readonly onFailure: (error: unknown) => void;
}

/** Why a visit was ended that nobody cancelled. */
const FORGOTTEN = 'forgotten';

/** A search may wait for its sites, so it must not take their turns. Each server has a lane too, and delays no other. */
const DISK_SEARCHES: Lane = { name: 'searches', width: 8 };
const DISK_SITES: Lane = { name: 'sites', width: 8 };

export class Worker {
  readonly loads: Partial<Record<PaceName, number>> = {};
  readonly queue = new Queue<Place>(
    (place) => this.around.dueAt(place),
    (places) => void this.visit('background', places).catch(this.around.onFailure),
  );
  /** Each visit under way, with the places that it set out from. */
  private readonly visits = new Map<AbortController, readonly Place[]>();
  /** One each, since a search costs far more than an equal share beside the sites that it meets. */
  private readonly meters = new Map([DISK_SEARCHES, DISK_SITES].map((lane) => [lane, new Meter()]));

  constructor(private readonly around: Surroundings) {}

  get isReadingDisk(): boolean {
    return !this.queue.isIdle(DISK_SITES);
  }

  /** Says that a place is out of date. */
  mark(place: Place): void {
    if (place.standing?.changedAt !== undefined) return;
    place.standing = { ...(place.standing ?? neverRead), changedAt: performance.now() };
    this.queue.review(place);
  }

  /** For places that have left the graph. A first search of nothing but those ends. */
  forget(places: readonly Place[]): void {
    for (const place of places) this.setStanding(place, undefined);
    for (const [controller, starts] of places.length > 0 ? this.visits : [])
      if (starts.every((each) => !each.known && !this.around.graph.has(each))) controller.abort(FORGOTTEN);
    // Closing thousands of watchers takes a while, and can wait.
    void forEachSliced(places, ({ watches }) => watches.dispose());
  }

  cancel(): void {
    for (const controller of this.visits.keys()) controller.abort();
  }

  /** Reads places, then those that they lead to. Only cancellation is thrown. */
  async visit(kind: Visit['kind'], places: readonly Place[], { signal, interactive }: Call = {}): Promise<void> {
    const controller = new AbortController();
    const stopListening = onCancel(signal, () => controller.abort());
    const call = { signal: controller.signal, interactive };
    const visit: Visit = { kind, call, memo: new Memo(), started: performance.now(), reads: new Map() };
    this.visits.set(controller, places);
    await forEachSliced(places, (place) => this.enter(place, visit));
    for (const read of visit.reads.values()) await read;
    this.visits.delete(controller);
    stopListening();
    if (call.signal.reason !== FORGOTTEN) throwIfCancelled(call.signal);
  }

  private enter(place: Place, visit: Visit, found?: Found): void {
    if (visit.reads.has(place)) return;
    const read = this.queue.work(place, laneOf(place), visit.call.signal, () => this.read(place, visit, found));
    // After a cancellation too, which is how each unread site learns of it.
    const goOn = (): Promise<void> =>
      forEachSliced(this.around.graph.linksOf(place), (site) => this.follow(site, visit));
    visit.reads.set(place, read.catch((error) => this.giveUp(place, visit, error)).then(goOn));
  }

  private follow(site: Place, visit: Visit, found?: Found, hasChanged = false): void {
    const isUnread = !site.known && !this.queue.isBusy(site) && site.standing?.doubtedAt === undefined;
    if (isUnread || visit.kind === 'deep') this.enter(site, visit, found);
    // One that has failed sends its location to look for it, so that look must not have it read again.
    else if ((hasChanged || lacksLinks(site)) && !site.known?.result.failed) this.mark(site);
  }

  private giveUp(place: Place, { call, started }: Visit, error: unknown): void {
    this.around.onFailure(error);
    if (place.known || this.queue.isBusy(place) || !this.around.graph.has(place)) return;
    // Nobody has cancelled the other location that leads here.
    if (call.signal?.reason === FORGOTTEN) this.mark(place);
    else this.take(place, failureAt(place, error), started, 0, 0);
  }

  private async read(place: Place, visit: Visit, found: Found | undefined): Promise<void> {
    const { graph, scanner, timing, mayContact } = this.around;
    const [{ source, standing, watches }, { call, kind }] = [place, visit];
    if (!graph.has(place)) return;
    const [startedAt, wasChanged] = [performance.now(), standing?.changedAt !== undefined];
    const [thorough, isOnDisk] = [kind !== 'background', source.server === undefined];
    const wasReadSince = (time: number): boolean => (place.known?.startedAt ?? -Infinity) > time;
    if (standing) place.standing = { ...standing, changedAt: undefined, settlesAt: undefined };
    // What a long visit remembers may be older than this place's last read.
    const memo = wasReadSince(visit.started) ? new Memo() : visit.memo;
    const meet: ReadContext['meet'] = (link, opened, hasChanged) => {
      if (!graph.has(place)) return undefined;
      const site = graph.link(place, link);
      this.follow(site, visit, opened, hasChanged);
      // A search that blocks would take half the time from such reads, and they cannot hang on a server.
      return opened.directory.capabilities.blocking ? visit.reads.get(site) : undefined;
    };
    // A folder that moves with one above it makes no event.
    if (!wasChanged || thorough) watches.renew();
    const isCrowded = graph.sites.size > limits.furtherLinks;
    const context = { scanner, timing, mayContact, call, memo, thorough, isCrowded, found, meet };
    const stopMeter = this.meters.get(laneOf(place))?.start();
    const result = await source.read(place, context).catch((error) => failureAt(place, error));
    const costMs = stopMeter?.() ?? 0;
    throwIfCancelled(call.signal);
    // A late answer must not overwrite a newer one.
    if (!graph.has(place) || wasReadSince(startedAt)) return;
    if (result.failed && !thorough && (isOnDisk ? wasChanged : !place.known?.result.failed)) this.lookFor(place);
    if (wasChanged) place.standing &&= { ...place.standing, last: { at: performance.now(), costMs } };
    this.take(place, result, startedAt, costMs, thorough ? 0 : timing.settleMs);
    // A repository that is being made may have grown between the survey and the watch.
    if ((watches.takeNews() && !thorough && source.site) || (lacksLinks(place) && !result.failed)) this.mark(place);
  }

  /** Only a look at its location tells a deleted site from a damaged one. */
  private lookFor({ key, source: { name, server, site } }: Place): void {
    const { graph, scanner } = this.around;
    for (const location of graph.locations.values()) {
      if (!site || !location.links.has(key)) continue;
      const { controlName } = scanner.providerOf(site.system);
      if (server === undefined) location.source.hear?.(location, join(pathOf(name), controlName), true);
      this.mark(location);
    }
  }

  private take(
    place: Place,
    { links, ...result }: ReadResult,
    startedAt: number,
    costMs: number,
    settleMs: number,
  ): void {
    const { graph, timing, onChange } = this.around;
    const { source, known, shown, standing = neverRead } = place;
    const now = performance.now();
    // A repository that is being made or deleted looks damaged for a moment.
    const isNew = ({ location, code }: Problem): boolean =>
      !known?.problems.some((each) => each.location === location && each.code === code);
    const { doubtedAt = now } = standing;
    const mayPass = source.site && source.server === undefined && now < doubtedAt + settleMs;
    if (mayPass && [...result.notes, ...result.problems].some(isNew))
      return this.setStanding(place, { ...standing, readAt: now, doubtedAt, settlesAt: doubtedAt + settleMs });

    const before = drawnOf(place);
    const waitMs = shown.update(result, settleMs, now);
    const lastSeen = result.problems.length === 0 ? Date.now() : known?.lastSeen;
    const dated = result.problems.map((problem) => (lastSeen === undefined ? problem : { ...problem, lastSeen }));
    place.known = { result, problems: [...result.notes, ...dated], lastSeen, startedAt };
    place.watches.followHolders(shown.locks);
    const linksDiffer = links && graph.relink(place, links);
    if (linksDiffer || known?.result.inert !== result.inert || before !== drawnOf(place)) onChange();

    const pace = source.paceOf(place, timing);
    // Finding a holder takes a look at every process, which says nothing of what following it costs. And a first search
    // may outrun the editor's watcher, on which its inert sites rely, so the second must not wait for the budget.
    const isFirstSight = standing.pace !== pace && (pace === 'running' || !!result.inert?.length);
    this.setStanding(place, {
      readAt: result.partial ? standing.readAt : now,
      costMs: result.partial ? standing.costMs : isFirstSight ? 0 : costMs,
      pace,
      last: standing.last,
      changedAt: standing.changedAt,
      settlesAt: waitMs === undefined ? undefined : now + waitMs,
      failures: (source.site ? result.problems.length > 0 : result.failed) ? standing.failures + 1 : 0,
      halted: result.problems.some(needsAPerson),
    });
  }

  private setStanding(place: Place, standing: Standing | undefined): void {
    const count = ({ pace, costMs }: Standing, sign: number): void => {
      if (typeof pace === 'string') this.loads[pace] = (this.loads[pace] ?? 0) + sign * costMs;
    };
    count(place.standing ?? neverRead, -1);
    count(standing ?? neverRead, 1);
    place.standing = standing;
    this.queue.review(place);
  }
}

/** It was surveyed as one of many branches, and another site has since led to it. */
function lacksLinks({ reach, known }: Place): boolean {
  return reach.follow === 'always' && known?.result.survey?.follow === 'trees';
}

function laneOf({ source: { server, site } }: Place): Lane {
  return server === undefined ? (site ? DISK_SITES : DISK_SEARCHES) : { name: server, width: 256 };
}

function drawnOf({ shown, known }: Place): string {
  const { repository, suggestions, queue } = known?.result.survey?.layout ?? {};
  return JSON.stringify([shown.locks, shown.unread, known?.problems, repository, suggestions, queue]);
}
