/**
 * Keeps a snapshot of every lock at some locations current. A watcher, a timer or a command only marks a place as out of
 * date (queue.ts). A worker then reads the truth again, with the scanner that the command line uses (worker.ts), and a
 * pure function says when the next read is due (schedule.ts).
 */
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { mayFollow } from '../locks/consent';
import type { Lock } from '../locks/lock';
import type { Scanner } from '../locks/scanner';
import { onCancel, type Call } from '../support/cancellation';
import { Emitter, type Subscription } from '../support/emitter';
import { hasCode, messageOf } from '../support/errors';
import { formatUrl, parseLocation } from '../support/location';
import { Memo } from '../support/memo';
import { isWithin, pathOf } from '../support/places';
import type { Logger } from '../support/prompter';
import { printable, withoutUrlPasswords } from '../support/safe-text';
import { Alarm, forAll, forEachSliced } from '../support/scheduling';
import { Graph } from './graph';
import { HolderMemory } from './holder-memory';
import { LocationSubject } from './location-subject';
import type { Place } from './place';
import { Queue } from './queue';
import { concernsServer, defaultTiming, dueAt, needsAPerson, type Timing } from './schedule';
import { emptySnapshot, type Snapshot, type WatchedLocation } from './snapshot';
import { buildSnapshot } from './snapshot-builder';
import { PlaceWatches } from './place-watches';
import { Pulse } from '../machine/watching/pulse';
import type { Watchers } from '../machine/watching/watchers';
import { Worker, type Visit } from './worker';

export interface MonitorOptions {
  readonly logger?: Logger;
  readonly watchers: Watchers;
  /** Names of directories that a scan does not enter. */
  readonly exclude: () => readonly string[];
  /** Whether a server that only a repository's files name may be contacted. */
  readonly mayContact: (url: string) => boolean;
  /** The time between polls of a server. Zero turns polling off. */
  readonly pollMs: () => number;
  readonly timing?: Partial<Timing>;
}

/** A large scan changes the snapshot all the time, so it is published less often. */
const PUBLISH_MS_PER_SITE = 0.03;

export class Monitor {
  private readonly changes = new Emitter<Snapshot>();
  private readonly publisher = new Alarm(() => this.publish());
  private readonly holders = new HolderMemory();
  private readonly scanner: Scanner;
  private readonly timing: Timing;
  private readonly graph: Graph;
  private readonly queue: Queue<Place>;
  private readonly worker: Worker;
  /** Each visit under way, with the location that it alone is for. */
  private readonly visits = new Map<AbortController, Place | undefined>();
  private current = emptySnapshot;
  private state: 'focused' | 'blurred' | 'disposed' = 'focused';
  private refreshes = 0;

  constructor(
    { scanner }: { readonly scanner: Scanner },
    private readonly options: MonitorOptions,
  ) {
    const timing = (this.timing = { ...defaultTiming, ...options.timing });
    const pulse = new Pulse(timing.pulseMs, this.logFailure);
    this.scanner = scanner;
    this.graph = new Graph(
      (place) => new PlaceWatches(options.watchers, pulse, (path, moved) => this.onEvent(place(), path, moved)),
    );
    this.queue = new Queue<Place>(
      ({ standing }) =>
        standing
          ? dueAt(standing, {
              timing,
              pollMs: typeof standing.pace === 'number' ? options.pollMs() : 0,
              focused: this.state === 'focused',
              loads: this.worker.loads,
            })
          : Infinity,
      (places) => void this.visit('background', places).catch(this.logFailure),
    );
    const { graph, queue } = this;
    const [onChange, onMissing] = [() => this.publishSoon(), (site: Place) => this.onMissing(site)];
    this.worker = new Worker({ ...options, scanner, timing, graph, queue, onChange, onMissing });
  }

  get snapshot(): Snapshot {
    return this.current;
  }

  onDidChange(listener: (snapshot: Snapshot) => void): Subscription {
    return this.changes.subscribe(listener);
  }

  setLocations(locations: readonly WatchedLocation[]): void {
    const { graph } = this;
    if (this.state === 'disposed') return;
    const keyOf = ({ recursive, optional, withheld, location }: WatchedLocation): string =>
      JSON.stringify([recursive, optional, withheld?.code, location]);
    const wanted = new Map(locations.map((watched) => [keyOf(watched), watched]));
    const removed = [...graph.locations.values()].filter(({ key }) => !wanted.has(key));
    for (const { key } of removed) graph.locations.delete(key);
    for (const [controller, place] of this.visits) if (place && !graph.has(place) && !place.known) controller.abort();
    graph.untidy ||= removed.length > 0;
    this.release(removed);
    for (const [key, watched] of wanted)
      if (!graph.locations.has(key))
        this.visit('asked', [graph.add(key, new LocationSubject(watched))]).catch(this.logFailure);
    this.publish();
  }

  /** Searches and reads everything again. It resolves once the snapshot has the result, and throws only cancellation. */
  async refresh(call: Call = {}): Promise<void> {
    this.refreshes++;
    this.publishSoon();
    try {
      await this.visit('deep', [...this.graph.locations.values()], call);
    } finally {
      this.refreshes--;
      this.publish();
    }
  }

  /** Reads again the place of one problem, or one site. Only cancellation is thrown. */
  async retry(location: string, call: Call = {}): Promise<void> {
    const { graph } = this;
    const places = graph.places.filter(
      ({ subject, known }) => subject.name === location || known?.problems.some((each) => each.location === location),
    );
    const waits = ({ known }: Place): boolean =>
      !!known?.problems.some((each) => needsAPerson(each) || concernsServer(each));
    const waited = new Set(places.filter(waits).map(({ subject }) => subject.server));
    const read = (some: readonly Place[], how: Call): Promise<void> =>
      this.visit(some.some(({ subject }) => !subject.site) ? 'deep' : 'asked', some, how);
    try {
      await read(places, call);
      for (const place of places) if (waits(place)) waited.delete(place.subject.server);
      // One sign-in, or one answer after a silence, serves every site on that server.
      await read(
        graph.places.filter((place) => waited.has(place.subject.server) && waits(place)),
        { signal: call.signal },
      );
    } finally {
      this.publish();
    }
  }

  /** For when `mayContact` has changed its mind. Polling of a server that is now forbidden ends before this returns. */
  async reconsider(): Promise<void> {
    const affected = [...this.graph.sites.values()].filter((place) => {
      const { known, subject } = place;
      const links = known?.finding.links.filter(({ site }) =>
        mayFollow(parseLocation(subject.name), parseLocation(site.url), this.options.mayContact),
      );
      if (!known || !links || links.length === known.finding.links.length)
        return known?.problems.some(({ code }) => code === 'consent-required');
      place.known = { ...known, finding: { ...known.finding, links } };
      return (this.graph.untidy = true);
    });
    this.release(this.graph.tidy());
    await this.visit('asked', affected);
    this.publish();
  }

  /** For when `pollMs` has changed. */
  replan(): void {
    for (const place of this.graph.places) if (place.subject.server !== undefined) this.queue.review(place);
  }

  /** Shows at once what became of a lock that was just broken, taken or released. */
  async recheck(...lockUrls: string[]): Promise<void> {
    const sites = [...this.graph.sites.values()].filter(({ subject, shown }) =>
      lockUrls.some((lockUrl) => isWithin(lockUrl, subject.name) || shown.locks.some(({ url }) => url === lockUrl)),
    );
    await this.visit('asked', sites).catch(this.logFailure);
    this.publish();
  }

  /** Adds what is remembered of its holder to a lock that was read elsewhere. */
  recall(lock: Lock): Lock {
    return this.holders.recall(lock);
  }

  /** Stops running scans. Each place that was never read becomes a problem, until it is retried. */
  cancel(): void {
    for (const controller of this.visits.keys()) controller.abort();
  }

  /** Servers are polled only while the window has the focus. */
  setFocused(focused: boolean): void {
    if (this.state !== 'disposed') this.state = focused ? 'focused' : 'blurred';
    this.replan();
  }

  dispose(): void {
    const { places, locations, sites } = this.graph;
    this.state = 'disposed';
    for (const all of [locations, sites]) all.clear();
    this.cancel();
    for (const place of places) this.worker.forget(place);
    for (const { watches } of places) watches.dispose();
    this.publisher.clear();
  }

  private readonly logFailure = (error: unknown): void => {
    if (!hasCode(error, 'cancelled'))
      this.options.logger?.warn(printable(`Watching for locks failed: ${withoutUrlPasswords(messageOf(error))}`));
  };

  private async visit(
    kind: Visit['kind'],
    places: readonly Place[],
    { signal, interactive }: Call = {},
  ): Promise<void> {
    const controller = new AbortController();
    const stopListening = onCancel(signal, () => controller.abort());
    this.visits.set(
      controller,
      places.length === 1 && kind === 'asked' && !places[0]?.subject.site ? places[0] : undefined,
    );
    const visit = {
      kind,
      call: { signal: controller.signal, interactive },
      memo: new Memo(),
      started: performance.now(),
      seen: new Set<Place>(),
    };
    try {
      await forAll(places, (place) => this.worker.visit(place, visit));
    } finally {
      stopListening();
      this.visits.delete(controller);
    }
  }

  private onEvent(place: Place, path: string | undefined, moved: boolean): void {
    const { subject } = place;
    if (!(subject instanceof LocationSubject)) return this.worker.mark(place);
    const controlNames = this.scanner.providers.map(({ controlName }) => controlName);
    const sitesIn = (directory: string): Place[] => this.graph.sitesAt(formatUrl(parseLocation(directory)));
    const isWatched = (directory: string): boolean => sitesIn(directory).length > 0;
    const directory =
      moved && path !== undefined ? subject.hint(path, controlNames, this.options.exclude(), isWatched) : undefined;
    for (const each of directory === undefined ? [] : [place, ...sitesIn(directory)]) this.worker.mark(each);
  }

  /** Only a look at its location tells a deleted site from a damaged one. */
  private onMissing({ key, subject: { name, server, site } }: Place): void {
    for (const place of this.graph.locations.values()) {
      if (!site || !this.graph.linksOf(place).some((each) => each.key === key)) continue;
      const { controlName } = this.scanner.providerOf(site.system);
      if (server === undefined && place.subject instanceof LocationSubject)
        place.subject.hint(join(pathOf(name), controlName), [controlName], []);
      this.worker.mark(place);
    }
  }

  /** Closing thousands of watchers takes a while, and can wait. */
  private release(places: readonly Place[]): void {
    for (const place of places) this.worker.forget(place);
    void forEachSliced(places, ({ watches }) => watches.dispose());
  }

  private publishSoon(): void {
    const slowMs = this.current.scanning ? this.current.sites.length * PUBLISH_MS_PER_SITE : 0;
    if (this.state !== 'disposed') this.publisher.within(Math.max(this.timing.debounceMs, slowMs));
  }

  private publish(): void {
    if (this.state === 'disposed') return;
    this.release(this.graph.tidy());
    this.publisher.clear();
    const built = buildSnapshot(this.graph, this.refreshes > 0);
    const next = { ...built, locks: this.holders.update(built.locks) };
    if (isDeepStrictEqual(this.current, next)) return;
    this.current = next;
    this.changes.emit(next);
  }
}
