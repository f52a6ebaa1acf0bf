import { hostname } from 'node:os';
import { hasCode } from '../errors';
import { limits } from '../limits';
import type { Lock, Problem } from '../locks/lock';
import { problemAt } from '../locks/problem';
import type { Pass, Site, SurveyOptions } from '../locks/provider';
import { throwIfCancelled } from '../support/cancellation';
import { Memo } from '../support/memo';
import { isLocalUrl, parseLocation } from '../transport/location';
import { background, type Context, type Visit } from './context';
import { Pacer } from './pacer';
import { originOf } from './places';
import { ShownLocks, type Reading } from './shown-locks';
import type { SiteGraph } from './site-graph';
import { isGone, surveySite, type Survey } from './site-survey';
import { SiteWatches } from './site-watches';
import { cancelledAt, type SiteView } from './snapshot-builder';
import type { WatchProblem } from './snapshot';

/** One site, kept current. */
export class SiteNode implements SiteView {
  readonly local: boolean;
  readonly origin: string;
  readonly shown = new ShownLocks();
  links: readonly SiteNode[] = [];
  problems: readonly WatchProblem[] = [];
  survey: Survey | undefined;
  /** It has been read, or has failed to be. */
  answered = false;
  /** The fewest links between a watched location and it. */
  hops = Infinity;
  private follow: SurveyOptions['follow'] = 'trees';
  readonly pacer: Pacer;
  private readonly watches: SiteWatches | undefined;
  private failures: readonly Problem[] = [];
  private lastSeen: number | undefined;
  private layoutChanged = true;
  private surveyedAt = 0;
  private readsSinceSurvey = 0;
  /** When the newest read began, and when the newest whose result was taken did. */
  private startedAt = -Infinity;
  private takenAt = -Infinity;
  private doubtedAt: number | undefined;
  private published = '';
  private disposed = false;

  constructor(
    private readonly context: Context,
    private readonly graph: SiteGraph,
    readonly site: Site,
  ) {
    this.local = isLocalUrl(site.url);
    this.origin = originOf(parseLocation(site.url));
    this.pacer = new Pacer(context, this.local, () =>
      context.visit(background, (visit) => graph.visit(this, visit, 'as-needed'), {}, !this.answered),
    );
    this.watches = this.local ? new SiteWatches(context, (layoutToo) => this.poke(layoutToo)) : undefined;
  }

  get unread(): boolean {
    return !this.answered && !this.pacer.busy && this.doubtedAt === undefined;
  }

  setFollow(follow: SurveyOptions['follow']): void {
    if (follow === this.follow) return;
    this.follow = follow;
    if (this.startedAt > -Infinity) this.poke(true);
  }

  poke(layoutToo: boolean): void {
    this.layoutChanged ||= layoutToo;
    this.pacer.soon();
  }

  patrol(): Promise<void> {
    return this.pacer.now();
  }

  /** Only cancellation is thrown. */
  async read(visit: Visit, survey: 'always' | 'as-needed'): Promise<void> {
    try {
      await this.pacer.track(() =>
        this.context.inLane(this.origin, this.local, visit.call, () => this.readNow(visit, survey)),
      );
    } catch (error) {
      if (hasCode(error, 'cancelled') && !this.disposed) this.onCancelled();
      throw error;
    }
  }

  /** Stops reading. Closing its watchers takes longer, and can wait. */
  retire(): void {
    this.disposed = true;
    this.pacer.dispose();
  }

  dispose(): void {
    this.retire();
    this.watches?.dispose();
    for (const patrol of Object.values(this.context.patrols)) patrol.include(this, false);
  }

  private async readNow(visit: Visit, survey: 'always' | 'as-needed'): Promise<void> {
    if (this.disposed) return;
    // What a long visit remembers may be older than this site's last read.
    const pass = { call: visit.call, memo: this.startedAt > visit.started ? new Memo() : visit.memo };
    const started = (this.startedAt = performance.now());
    const superseded = (): boolean => this.disposed || this.takenAt > started;
    const problems: Problem[] = [];
    let reading: Reading;
    try {
      const surveys = survey === 'always' || this.surveyIsDue();
      if (surveys) await this.resurvey(pass, visit.settle, started);
      if (superseded()) return;
      const locks = (await this.survey?.layout.readLocks(pass, (problem) => problems.push(problem))) ?? [];
      // To a poll, a lock whose whole site has gone looks released.
      if (!this.local && !surveys && locks.length < this.shown.locks.length) await this.resurvey(pass, false, started);
      reading = { locks, problems, failed: false };
    } catch (error) {
      if (!this.local && this.failures.length === 0 && hasCode(error, 'no-repository', 'damaged'))
        this.graph.forget(this);
      // A person who declines to sign in has not cancelled the visit, nor the other sites in it.
      const problem = hasCode(error, 'cancelled') ? cancelledAt(this.site.url) : problemAt(this.site.url, error);
      reading = { locks: [], problems: [problem], failed: true };
    }
    throwIfCancelled(pass.call.signal);
    if (superseded()) return;
    this.takenAt = started;
    this.take(reading, visit.settle);
  }

  private surveyIsDue(): boolean {
    const { resurveyMs, surveyThrottleMs, pollsPerSurvey } = this.context.timing;
    if (!this.survey || this.doubtedAt !== undefined) return true;
    if (!this.local) return this.layoutChanged || ++this.readsSinceSurvey >= pollsPerSurvey;
    const age = performance.now() - this.surveyedAt;
    if (this.problems.length > 0 || age > resurveyMs) return true;
    return age >= surveyThrottleMs && (this.layoutChanged || this.watches?.failed === true);
  }

  private async resurvey(pass: Pass, isChanging: boolean, started: number): Promise<void> {
    const { context, graph, site } = this;
    this.layoutChanged = false;
    try {
      if (isChanging && this.local && this.hops === 0 && (await isGone(context, site, pass))) graph.forget(this);
      const watchedOrigin = graph.watches(this.origin) ? this.origin : undefined;
      // A server can invent new links at every hop.
      const isRunaway = !this.local && this.hops > 1 && graph.nodes.size > limits.furtherLinks;
      const lastHop = isRunaway || this.hops >= limits.linkHops;
      const survey = await surveySite(context, site, { ...pass, follow: this.follow, watchedOrigin, lastHop });
      throwIfCancelled(pass.call.signal);
      if (this.disposed || this.surveyedAt > started) return;
      this.survey = survey;
      this.surveyedAt = started;
      this.readsSinceSurvey = 0;
      graph.link(this, survey.linked);
      // Watching starts before reading, so that no change falls between them.
      const watchesMore = await this.watches?.follow(survey.layout);
      // A repository that is being made may have grown between the survey and the watch.
      if (watchesMore && isChanging) this.layoutChanged = true;
    } catch (error) {
      this.layoutChanged = true;
      throw error;
    }
  }

  private take(reading: Reading, settle: boolean): void {
    const settleMs = settle ? this.context.timing.settleMs : 0;
    const faults = [...(this.survey?.problems ?? []), ...reading.problems];
    if (this.doubts(faults, settleMs)) return;
    const readAgainIn = this.shown.update(reading, settleMs);
    if (reading.problems.length === 0) this.lastSeen = Date.now();
    const { lastSeen } = this;
    this.failures = reading.problems;
    const dated = this.failures.map((failure) => (lastSeen === undefined ? failure : { ...failure, lastSeen }));
    this.problems = [...(this.survey?.problems ?? []), ...dated];
    this.answered = true;
    this.pacer.plan(this.failures);
    if (readAgainIn !== undefined) this.pacer.after(readAgainIn);
    // A survey that was put off still has to happen, even if no further event comes.
    if (this.local && this.layoutChanged && !reading.failed) {
      this.pacer.after(this.surveyedAt + this.context.timing.surveyThrottleMs - performance.now());
    }
    if (this.local) this.joinPatrols();
    this.publish();
  }

  /** A repository that is being made or deleted looks damaged for a moment, so a new fault on a disk must last. */
  private doubts(faults: readonly Problem[], settleMs: number): boolean {
    const isNew = (fault: Problem): boolean =>
      !this.problems.some(({ location, code }) => location === fault.location && code === fault.code);
    const now = performance.now();
    const remaining = this.local && faults.some(isNew) ? (this.doubtedAt ??= now) + settleMs - now : 0;
    if (remaining > 0) this.pacer.after(remaining);
    else this.doubtedAt = undefined;
    return remaining > 0;
  }

  private joinPatrols(): void {
    const { running, held, unwatched, safety } = this.context.patrols;
    const mayEnd = this.shown.locks.some(mayRunHere);
    running.include(this, mayEnd);
    held.include(this, !mayEnd && (this.shown.locks.length > 0 || this.failures.length > 0));
    unwatched.include(this, this.watches?.failed === true);
    safety.include(this, true);
  }

  private onCancelled(): void {
    if (this.pacer.busy) return;
    if (!this.answered) this.take({ locks: [], problems: [cancelledAt(this.site.url)], failed: true }, false);
    else if (!this.local) this.pacer.plan(this.failures);
  }

  private publish(): void {
    const { repository, suggestions } = this.survey?.layout ?? {};
    const state = JSON.stringify([this.shown.locks, this.shown.stale, this.problems, repository, suggestions]);
    if (state !== this.published) this.context.changed();
    this.published = state;
  }
}

function mayRunHere({ liveness, holder }: Lock): boolean {
  return liveness === 'alive' || (liveness === 'unknown' && (holder.host === null || holder.host === hostname()));
}
