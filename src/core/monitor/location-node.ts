import { realpath } from 'node:fs/promises';
import { basename, dirname, join, relative, sep } from 'node:path';
import { hasCode } from '../errors';
import type { Problem } from '../locks/lock';
import type { SurveyOptions } from '../locks/provider';
import type { FoundSite } from '../locks/scanner';
import { onCancel, throwIfCancelled } from '../support/cancellation';
import { displayUrl, formatUrl, nativePath } from '../transport/location';
import { background, type Context, type Visit } from './context';
import { glanceAt } from './hints';
import { needsAPerson, Pacer } from './pacer';
import { isWithin, nameOf, originOf, overlap, tryParse } from './places';
import { forAll, forEachSliced, startMeter } from './scheduling';
import { Listed, ShallowWatches } from './shallow-watches';
import type { SiteGraph } from './site-graph';
import type { SiteNode } from './site-node';
import type { WatchedLocation, WatchProblem } from './snapshot';
import { cancelledAt, type LocationView } from './snapshot-builder';

/** Beyond this many changed entries, one whole search is cheaper. */
const MANY_HINTS = 500;
/** A server's location with no more than these is cheap to search, so its new branches are looked for more often. */
const FEW_DIRECTORIES = 200;

/** One watched location: it finds the sites there, and finds them again as they come and go. */
export class LocationNode implements LocationView {
  /** Without a password. */
  readonly name: string;
  readonly origin: string | undefined;
  readonly sites = new Map<SiteNode, SurveyOptions['follow']>();
  problems: readonly WatchProblem[] = [];
  answered = false;
  /** Its path as given, and with links resolved. A server has neither. */
  private readonly path: string | undefined;
  private realPath: string | undefined;
  readonly pacer: Pacer;
  private readonly shallow: ShallowWatches;
  private readonly lifetime = new AbortController();
  private readonly hints = new Set<string>();
  private searchAll = false;
  /** Every whole search counts against the budget for rediscovery, whoever asked for it. */
  private restUntil = 0;
  private takenAt = -Infinity;
  private lastSeen: number | undefined;
  private directoryCount = 0;

  constructor(
    private readonly context: Context,
    private readonly graph: SiteGraph,
    readonly watched: WatchedLocation,
  ) {
    const parsed = watched.withheld ? undefined : tryParse(watched.location);
    this.name = nameOf(watched.location);
    this.origin = parsed && originOf(parsed);
    this.path = this.realPath = parsed?.scheme === 'file' ? nativePath(parsed.host, parsed.path) : undefined;
    this.pacer = new Pacer(context, this.path !== undefined, () =>
      context.visit(background, (visit) => this.catchUp(visit)),
    );
    this.shallow = new ShallowWatches(context, (directory, name) => this.hint(join(directory, name ?? '')));
    context.rediscovery.include(this, this.path !== undefined);
  }

  /** Searches the whole location, then reads its sites. Only cancellation is thrown. */
  async scan(visit: Visit): Promise<void> {
    try {
      await this.pacer.track(() => this.search(visit));
    } finally {
      await this.readSites(visit);
    }
  }

  async patrol(): Promise<void> {
    if (this.pacer.busy || performance.now() < this.restUntil) return;
    this.searchAll = true;
    await this.pacer.now();
  }

  /** A control directory came or went at, or just above, this path. */
  notePath(path: string): void {
    if (this.path === undefined || this.realPath === undefined) return;
    const base = [this.realPath, this.path].find((candidate) => isWithin(path, candidate, sep));
    if (base === undefined) {
      if (isWithin(this.path, dirname(path), sep)) this.hint(this.realPath);
      return;
    }
    const segments = relative(base, path).split(sep);
    const entry = segments.slice(0, segments.findLastIndex((name) => name.startsWith('.')) + 1 || undefined);
    const exclude = this.context.options.exclude();
    if (entry.slice(0, -1).some((name) => exclude.includes(name))) return;
    const noted = join(this.realPath, ...entry);
    const owner = tryParse(basename(noted).startsWith('.') ? dirname(noted) : noted);
    if (owner) this.graph.nodesAt(formatUrl(owner)).forEach((node) => node.poke(true));
    this.hint(noted);
  }

  forget(node: SiteNode): void {
    const follow = this.sites.get(node);
    // On a server, only a search tells one deleted branch from a location that has gone.
    if (!node.local) return follow && this.pacer.soon();
    this.sites.delete(node);
    // Another site may contain the location now, or none may be left.
    if (follow && this.realPath !== undefined && (follow === 'always' || this.sites.size === 0))
      this.hint(this.realPath);
  }

  dispose(): void {
    this.lifetime.abort();
    this.pacer.dispose();
    this.shallow.dispose();
    this.sites.clear();
    this.context.rediscovery.include(this, false);
  }

  private get pollsPerSearch(): number {
    const { pollsPerSurvey } = this.context.timing;
    return this.directoryCount > FEW_DIRECTORIES ? pollsPerSurvey : Math.ceil(pollsPerSurvey / 5);
  }

  private hint(path: string): void {
    const piecemeal = this.watched.recursive && path !== this.realPath && this.hints.size < MANY_HINTS;
    // Only a whole search can withdraw "there is no repository here".
    if (piecemeal && (this.problems.length === 0 || this.sites.size > 0)) this.hints.add(path);
    else this.searchAll = true;
    this.pacer.soon();
  }

  private async catchUp(visit: Visit): Promise<void> {
    try {
      await this.pacer.track(() =>
        this.searchAll || this.path === undefined ? this.search(visit) : this.followHints(visit),
      );
    } finally {
      // Not awaited, so that a slow site does not hold up the next search.
      this.context.visit(background, (reading) => this.readSites(reading), visit.call).catch(this.context.logFailure);
    }
  }

  private readSites(visit: Visit): Promise<void> {
    return forAll(
      [...this.sites.keys()].filter((node) => visit.deep || node.unread),
      (node) => this.graph.visit(node, visit),
    );
  }

  private async search(visit: Visit): Promise<void> {
    const { context, path, watched } = this;
    if (watched.withheld) return this.report([watched.withheld]);
    const started = performance.now();
    const controller = new AbortController();
    const stops = [visit.call.signal, this.lifetime.signal].map((signal) => onCancel(signal, () => controller.abort()));
    const listed = new Listed(context);
    const meter = startMeter();
    this.searchAll = false;
    this.hints.clear();
    try {
      const root = (this.realPath = path === undefined ? undefined : await realpath(path).catch(() => path));
      if (root !== undefined) await this.shallow.add(root, [root]);
      const options = { recursive: watched.recursive, exclude: context.options.exclude(), onDirectory: listed.add };
      const found = await context.keeper.scanner.find(watched.location, {
        ...visit.call,
        ...options,
        signal: controller.signal,
      });
      throwIfCancelled(controller.signal);
      if (this.takenAt > started) return;
      this.takenAt = started;
      this.directoryCount = listed.count;
      await this.take(found.sites, found.errors, started);
      if (root !== undefined) await this.shallow.replace(root, listed.shallowestFirst());
    } catch (error) {
      if (!hasCode(error, 'cancelled')) throw error;
      if (this.answered) this.pacer.plan(this.problems, this.pollsPerSearch);
      else this.report([cancelledAt(this.name)]);
      throwIfCancelled(visit.call.signal);
    } finally {
      for (const stop of stops) stop();
      this.restUntil = started + meter() / context.timing.rediscovery.budget;
    }
  }

  private async take(found: readonly FoundSite[], errors: readonly Problem[], started: number): Promise<void> {
    const isAbsence = ({ code }: Problem): boolean => code === 'no-repository' || code === 'not-found';
    // A server that cannot list is not searched. Only the site at the location itself is watched there.
    const faults = errors.filter((error) => !isAbsence(error) && error.code !== 'not-listable');
    const present = await this.adopt(found, true);
    if (this.takenAt > started) return;
    for (const node of this.sites.keys()) {
      const { url } = node.site;
      // Not seeing a site proves nothing where we could not look.
      if (present.has(node) || faults.some(({ location }) => location === this.name || overlap(url, location)))
        continue;
      this.sites.delete(node);
      this.graph.loosen();
    }
    if (faults.length === 0) this.lastSeen = Date.now();
    const { lastSeen } = this;
    const problems: WatchProblem[] = faults.map((fault) => (lastSeen === undefined ? fault : { ...fault, lastSeen }));
    if (faults.length === 0 && this.sites.size === 0) problems.push(...this.explainAbsence(errors));
    this.report(problems);
  }

  /** A workspace's folder need not have a repository, but one that is gone has not been read. */
  private explainAbsence(errors: readonly Problem[]): Problem[] {
    const missing = errors.find(({ code }) => code === 'not-found');
    if (missing || this.watched.optional) return missing ? [missing] : [];
    const advice = errors.some(({ code }) => code === 'not-listable')
      ? 'This server cannot list folders, so name a branch or repository itself.'
      : 'Check the location, or stop watching it.';
    const message = `There is no repository at ${displayUrl(this.name)}. ${advice}`;
    return [{ location: this.name, code: 'no-repository', message }];
  }

  private async adopt(found: readonly FoundSite[], whole: boolean): Promise<Set<SiteNode>> {
    const nodes = new Set<SiteNode>();
    await forEachSliced(found, ({ site, follow }) => {
      if (this.lifetime.signal.aborted) return;
      const node = this.graph.reach(site, 0, follow);
      if (whole || !this.sites.has(node)) this.sites.set(node, follow);
      nodes.add(node);
    });
    return nodes;
  }

  private report(problems: readonly WatchProblem[]): void {
    if (!this.answered || JSON.stringify(problems) !== JSON.stringify(this.problems)) this.context.changed();
    this.answered = true;
    this.problems = problems;
    // One unreadable directory among many is no reason to search a whole server more often.
    const failures = problems.filter(({ location }) => location === this.name || this.sites.size === 0);
    this.pacer.plan(needsAPerson(problems) ? problems : failures, this.pollsPerSearch);
  }

  private async followHints({ call }: Visit): Promise<void> {
    for (const path of [...this.hints]) {
      this.hints.delete(path);
      const { sites, errors, directories, exists } = await glanceAt(this.context, path, call);
      await this.adopt(sites, false);
      if (!exists) this.shallow.removeFrom(path);
      // Something may have appeared between listing a directory and watching it.
      if (await this.shallow.add(this.realPath ?? path, directories)) this.hint(path);
      const isNew = errors.some((error) => !this.problems.some(({ location }) => location === error.location));
      if (isNew) this.hint(this.realPath ?? path);
    }
  }
}
