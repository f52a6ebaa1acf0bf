/**
 * Keeps a snapshot of every lock at some locations current. Locations find sites, and sites lead to other
 * sites (site-graph.ts). A site on a disk reads itself again on an event, and one on a server polls
 * (site-node.ts, pacer.ts). Patrols catch what makes no event, each within a share of one core (timing.ts).
 */
import type { Lockkeeper } from '../lockkeeper';
import { Emitter, type Subscription } from '../support/emitter';
import type { Call } from '../transport/backend';
import { Context, type MonitorOptions, type Visit, type VisitKind } from './context';
import { LocationNode } from './location-node';
import { concernsServer, needsAPerson } from './pacer';
import { isWithin } from './places';
import { Alarm, forAll } from './scheduling';
import { SiteGraph } from './site-graph';
import { emptySnapshot, type Snapshot, type WatchedLocation } from './snapshot';
import { buildSnapshot, sameSnapshot } from './snapshot-builder';
import type { SiteNode } from './site-node';

export type { MonitorOptions };

const whatIsNew: VisitKind = { settle: false, deep: false };

export class Monitor {
  private readonly changes = new Emitter<Snapshot>();
  private readonly publisher = new Alarm(() => this.publish());
  private readonly context: Context;
  private readonly graph: SiteGraph;
  private current = emptySnapshot;
  private refreshes = 0;

  constructor(keeper: Lockkeeper, options: MonitorOptions) {
    this.context = new Context(keeper, options, () => this.publishSoon());
    this.graph = new SiteGraph(this.context);
  }

  get snapshot(): Snapshot {
    return this.current;
  }

  onDidChange(listener: (snapshot: Snapshot) => void): Subscription {
    return this.changes.subscribe(listener);
  }

  setLocations(locations: readonly WatchedLocation[]): void {
    const { context, graph } = this;
    if (context.disposed) return;
    const keyOf = ({ recursive, optional, withheld, location }: WatchedLocation): string =>
      JSON.stringify([recursive, optional, withheld?.code, location]);
    const wanted = new Map(locations.map((watched) => [keyOf(watched), watched]));
    for (const [key, location] of graph.locations) {
      if (wanted.has(key)) continue;
      location.dispose();
      graph.locations.delete(key);
      graph.loosen();
    }
    for (const [key, watched] of wanted) {
      if (graph.locations.has(key)) continue;
      const location = new LocationNode(context, graph, watched);
      graph.locations.set(key, location);
      context.visit(whatIsNew, (visit) => location.scan(visit)).catch(context.logFailure);
    }
    this.publish();
  }

  /** Searches and reads everything again. It resolves once the snapshot has the result, and throws only cancellation. */
  async refresh(call: Call = {}): Promise<void> {
    this.refreshes++;
    this.publishSoon();
    try {
      await this.read([...this.graph.locations.values()], call);
    } finally {
      this.refreshes--;
      this.publish();
    }
  }

  /** Reads again the place of one problem, or one site. Only cancellation is thrown. */
  async retry(location: string, call: Call = {}): Promise<void> {
    const hasIt = (place: LocationNode | SiteNode): boolean =>
      place.problems.some((problem) => problem.location === location);
    const places = this.places().filter(
      (place) => hasIt(place) || (place instanceof LocationNode ? place.name : place.site.url) === location,
    );
    const waits = ({ problems }: LocationNode | SiteNode): boolean =>
      needsAPerson(problems) || problems.some(concernsServer);
    const waited = new Set(places.filter(waits).map(({ origin }) => origin));
    try {
      await this.read(places, call);
      for (const place of places) if (waits(place)) waited.delete(place.origin);
      // One sign-in, or one answer after a silence, serves every site on that server.
      const others = this.places().filter((place) => waited.has(place.origin) && waits(place));
      await this.read(others, { signal: call.signal });
    } finally {
      this.publish();
    }
  }

  /** For when `mayContact` has changed its mind. Polling of a server that is now forbidden ends before this returns. */
  async reconsider(): Promise<void> {
    const { graph } = this;
    const cut = new Set(graph.cutForbiddenLinks());
    graph.tidy();
    const waits = ({ problems }: SiteNode): boolean => problems.some(({ code }) => code === 'consent-required');
    await this.read(
      [...graph.nodes.values()].filter((node) => cut.has(node) || waits(node)),
      {},
    );
    this.publish();
  }

  /** For when `pollMs` has changed. */
  replan(): void {
    for (const { pacer } of this.places()) pacer.replan();
  }

  /** Shows at once what became of a lock that was just broken, taken or released. */
  async recheck(lockUrl: string): Promise<void> {
    const nodes = [...this.graph.nodes.values()].filter(
      ({ site, shown }) => isWithin(lockUrl, site.url) || shown.locks.some(({ url }) => url === lockUrl),
    );
    const read = (visit: Visit): Promise<void> => forAll(nodes, (node) => this.graph.visit(node, visit));
    await this.context.visit(whatIsNew, read, {}, false).catch(this.context.logFailure);
    this.publish();
  }

  /** A hint that a control directory came or went. */
  notePath(path: string): void {
    for (const location of this.graph.locations.values()) location.notePath(path);
  }

  /** Stops running scans. Each place that was never read becomes a problem, until it is retried. */
  cancel(): void {
    this.context.cancelScans();
  }

  /** Servers are polled only while the window has the focus. */
  setFocused(focused: boolean): void {
    this.context.focused = focused;
    if (!focused) return;
    for (const pacer of this.context.awaitingFocus) pacer.after(0);
    this.context.awaitingFocus.clear();
  }

  dispose(): void {
    this.context.dispose();
    this.graph.dispose();
    this.publisher.clear();
  }

  private places(): (LocationNode | SiteNode)[] {
    return [...this.graph.locations.values(), ...this.graph.nodes.values()];
  }

  private async read(places: readonly (LocationNode | SiteNode)[], call: Call): Promise<void> {
    const read = (place: LocationNode | SiteNode, visit: Visit): Promise<void> =>
      place instanceof LocationNode ? place.scan({ ...visit, deep: true }) : this.graph.visit(place, visit);
    await this.context.visit(whatIsNew, (visit) => forAll(places, (place) => read(place, visit)), call);
  }

  private publishSoon(): void {
    const { disposed, timing } = this.context;
    const isLarge = this.current.scanning && this.graph.nodes.size > 100;
    if (!disposed) this.publisher.within(isLarge ? timing.publishWhileScanningMs : timing.publishMs);
  }

  private publish(): void {
    if (this.context.disposed) return;
    this.graph.tidy();
    this.publisher.clear();
    const next = buildSnapshot(this.graph.locations.values(), this.graph.nodes.values(), this.refreshes > 0);
    if (sameSnapshot(this.current, next)) return;
    this.current = next;
    this.changes.emit(next);
  }
}
