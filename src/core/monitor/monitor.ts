/**
 * Keeps a snapshot of every lock at some locations current. A watcher, a timer or a command only marks a place as out of
 * date (queue.ts). A worker then reads the truth again, with the scanner that the command line uses (worker.ts), and a
 * pure function says when the next read is due (schedule.ts).
 */
import { isDeepStrictEqual } from 'node:util';
import { mayFollow } from '../locks/consent';
import type { Lock } from '../locks/lock';
import type { Scanner } from '../locks/scanner';
import { Pulse } from '../machine/watching/pulse';
import type { Watchers } from '../machine/watching/watchers';
import type { Call } from '../support/cancellation';
import { Emitter, type Subscription } from '../support/emitter';
import { hasCode, messageOf } from '../support/errors';
import { parseLocation } from '../support/location';
import { isWithin } from '../support/places';
import type { Logger } from '../support/prompter';
import { printable, withoutUrlPasswords } from '../support/safe-text';
import { Alarm } from '../support/scheduling';
import { Graph } from './graph';
import { HolderMemory } from './holder-memory';
import { LocationSource } from './location-source';
import type { Place } from './place';
import { concernsServer, defaultTiming, dueAt, needsAPerson, type Timing } from './schedule';
import { emptySnapshot, type Snapshot, type WatchedLocation } from './snapshot';
import { buildSnapshot } from './snapshot-builder';
import { Worker } from './worker';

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

/** A scan changes the snapshot all the time, and each one costs a redraw. So it waits for its reads to rest, up to this long. */
const PATIENCE_MS = 1000;

export class Monitor {
  private readonly changes = new Emitter<Snapshot>();
  private readonly publisher = new Alarm(() =>
    this.worker.isReadingDisk && performance.now() < this.publishBy ? this.publishSoon() : this.publish(),
  );
  private readonly holders = new HolderMemory();
  private readonly scanner: Scanner;
  private readonly timing: Timing;
  private readonly graph: Graph;
  private readonly worker: Worker;
  private current = emptySnapshot;
  private state: 'focused' | 'blurred' | 'disposed' = 'focused';
  private refreshes = 0;
  private publishBy = Infinity;

  constructor(
    { scanner }: { readonly scanner: Scanner },
    private readonly options: MonitorOptions,
  ) {
    this.scanner = scanner;
    this.timing = { ...defaultTiming, ...options.timing };
    const pulse = new Pulse(this.timing.pulseMs, this.logFailure);
    this.graph = new Graph(options.watchers, pulse, (place) => this.worker.mark(place));
    this.worker = new Worker({
      scanner,
      timing: this.timing,
      graph: this.graph,
      mayContact: options.mayContact,
      dueAt: (place) => this.dueAt(place),
      onChange: () => this.publishSoon(),
      onFailure: this.logFailure,
    });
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
    for (const place of removed) graph.remove(place);
    this.worker.forget(removed);
    for (const [key, watched] of wanted) {
      if (graph.locations.has(key)) continue;
      const place = graph.add(key, new LocationSource(watched, this.scanner.providers, this.options.exclude));
      this.worker.visit('asked', [place]).catch(this.logFailure);
    }
    this.publish();
  }

  /** Searches and reads everything again. It resolves once the snapshot has the result, and throws only cancellation. */
  async refresh(call: Call = {}): Promise<void> {
    this.refreshes++;
    this.publishSoon();
    try {
      await this.worker.visit('deep', [...this.graph.locations.values()], call);
    } finally {
      this.refreshes--;
      this.publish();
    }
  }

  /** Reads again the place of one problem, or one site. Only cancellation is thrown. */
  async retry(location: string, call: Call = {}): Promise<void> {
    const { graph } = this;
    const places = graph.places.filter(
      ({ source, known }) => source.name === location || known?.problems.some((each) => each.location === location),
    );
    const waits = ({ known }: Place): boolean =>
      !!known?.problems.some((each) => needsAPerson(each) || concernsServer(each));
    const waited = new Set(places.filter(waits).map(({ source }) => source.server));
    const read = (some: readonly Place[], how: Call): Promise<void> =>
      this.worker.visit(some.some(({ source }) => !source.site) ? 'deep' : 'asked', some, how);
    try {
      await read(places, call);
      for (const place of places) if (waits(place)) waited.delete(place.source.server);
      // One sign-in, or one answer after a silence, serves every site on that server.
      await read(
        graph.places.filter((place) => waited.has(place.source.server) && waits(place)),
        { signal: call.signal },
      );
    } finally {
      this.publish();
    }
  }

  /** For when `mayContact` has changed its mind. Polling of a server that is now forbidden ends before this returns. */
  async reconsider(): Promise<void> {
    const affected = [...this.graph.sites.values()].filter((place) => {
      const allowed = [...place.links.values()].filter(({ site }) =>
        mayFollow(parseLocation(place.source.name), parseLocation(site.url), this.options.mayContact),
      );
      return this.graph.relink(place, allowed) || place.known?.problems.some(({ code }) => code === 'consent-required');
    });
    this.worker.forget(this.graph.tidy());
    await this.worker.visit('asked', affected);
    this.publish();
  }

  /** For when `pollMs` has changed. */
  replan(): void {
    for (const place of this.graph.places) if (place.source.server !== undefined) this.worker.queue.review(place);
  }

  /** Shows at once what became of a lock that was just broken, taken or released. */
  async recheck(...lockUrls: string[]): Promise<void> {
    const sites = [...this.graph.sites.values()].filter(({ source, shown }) =>
      lockUrls.some((lockUrl) => isWithin(lockUrl, source.name) || shown.locks.some(({ url }) => url === lockUrl)),
    );
    await this.worker.visit('asked', sites).catch(this.logFailure);
    this.publish();
  }

  /** Adds what is remembered of its holder to a lock that was read elsewhere. */
  recall(lock: Lock): Lock {
    return this.holders.recall(lock);
  }

  /** Stops running scans. Each place that was never read becomes a problem, until it is retried. */
  cancel(): void {
    this.worker.cancel();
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
    this.worker.forget(places);
    this.publisher.clear();
  }

  private readonly logFailure = (error: unknown): void => {
    if (!hasCode(error, 'cancelled'))
      this.options.logger?.warn(printable(`Watching for locks failed: ${withoutUrlPasswords(messageOf(error))}`));
  };

  private dueAt(place: Place): number {
    // A place that has left the graph may still hear an event, and no read would ever settle that.
    if (!place.standing || !this.graph.has(place)) return Infinity;
    const [{ timing, worker }, pollMs] = [this, place.source.server === undefined ? 0 : this.options.pollMs()];
    return dueAt(place.standing, { timing, pollMs, focused: this.state === 'focused', loads: worker.loads });
  }

  private publishSoon(): void {
    if (this.state === 'disposed') return;
    this.publishBy = Math.min(this.publishBy, performance.now() + (this.current.scanning ? PATIENCE_MS : 0));
    if (performance.now() < this.publishBy) this.publisher.clear();
    this.publisher.within(this.timing.debounceMs);
  }

  private publish(): void {
    if (this.state === 'disposed') return;
    this.worker.forget(this.graph.tidy());
    this.publisher.clear();
    this.publishBy = Infinity;
    const built = buildSnapshot(this.graph, this.refreshes > 0);
    const next = { ...built, locks: this.holders.update(built.locks) };
    if (isDeepStrictEqual(this.current, next)) return;
    this.current = next;
    this.changes.emit(next);
  }
}
