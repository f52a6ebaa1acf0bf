/**
 * Works out which locks keep writers out of some sites, and takes them in the order of a commit: repository, branch,
 * tree, dirstate, and then the master's repository and branch.
 */
import type { Problem } from '../locks/lock';
import { problemAt } from '../locks/problem';
import type { HeldSite, Hold, HoldOptions, Provider } from '../locks/provider';
import { concurrencyFor } from '../locks/walk';
import { LockkeeperError } from '../support/errors';
import { displayUrl } from '../support/location';
import { Memo } from '../support/memo';
import { mapBounded } from '../support/work-queue';
import type { Transport } from '../transport/transport';
import { CONTROL } from './control-directory';
import { DirstateHold } from './dirstate-hold';
import { branchesBelow, isReference, placesIn, SHARED_MARKER, type PlacedLock } from './hold-places';
import { giveUp, takeAll, type Takeable } from './lock-set';
import { surveySite } from './survey';

const ORDER = ['config', 'repository', 'branch', 'tree', 'dirstate'];
/** Each round takes the branches that were made during the one before. */
const ROUNDS = 10;
/** These are no damage: what they hide may be whole, and in use. */
const OUTAGES = ['timeout', 'unreachable', 'connection-lost'];

type MakeLock = (directory: Transport, control: Transport) => Takeable;

export async function holdSites(
  provider: Provider,
  sites: readonly HeldSite[],
  makeLock: MakeLock,
  options: HoldOptions,
): Promise<Hold> {
  const deadline = performance.now() + (options.waitMs ?? 0);
  const plan = new HoldPlan(provider, sites, makeLock, options);
  await plan.look();
  for (let round = 1; ; round++) {
    const hold = await takeAll(plan.stages(), { ...options, waitMs: deadline - performance.now() });
    const hasGrown = plan.mayGrow && (await plan.look().catch((error: unknown) => giveUp(hold, error)));
    if (!hasGrown) {
      const master = sites.find(({ isMaster }) => isMaster)?.directory.url;
      return { ...hold, master, warnings: plan.warnings() };
    }
    if (round === ROUNDS) return giveUp(hold, keepsGrowing(sites[0]?.directory.url ?? ''));
  }
}

class HoldPlan {
  /** Whether it has a place in which branches can be made without any lock of ours. */
  mayGrow = false;
  private readonly wanted = new Map<string, { rank: number; lock: Takeable }>();
  private readonly passedOver = new Set<string>();

  constructor(
    private readonly provider: Provider,
    private readonly sites: readonly HeldSite[],
    private readonly makeLock: MakeLock,
    private readonly options: HoldOptions,
  ) {}

  /** Adds the locks that are there now. Gives whether any is new. */
  async look(): Promise<boolean> {
    const before = this.wanted.size;
    for (const site of this.sites) {
      const found = await this.locksOf(site).catch((error: unknown) => this.passOver(site, error));
      for (const each of found) this.add(each, site.isMaster ? ORDER.length : 0);
    }
    return this.wanted.size > before;
  }

  stages(): Takeable[][] {
    const all = [...this.wanted.values()].sort((left, right) => (left.lock.url < right.lock.url ? -1 : 1));
    const ranks = [...new Set(all.map(({ rank }) => rank))].sort((left, right) => left - right);
    return ranks.map((stage) => all.filter(({ rank }) => rank === stage).map(({ lock }) => lock));
  }

  warnings(): string[] {
    return [...this.passedOver, ...[...this.wanted.values()].flatMap(({ lock }) => lock.warning ?? [])];
  }

  private add({ root, place: { kind, path } }: PlacedLock, offset: number): void {
    if (!ORDER.includes(kind) || this.wanted.has(root.urlOf(path))) return;
    const lock = this.makeLock(root.clone(path), root.clone(kind === 'config' ? '' : CONTROL));
    this.wanted.set(lock.url, { rank: offset + ORDER.indexOf(kind), lock });
    if (kind !== 'tree' || !root.capabilities.local) return;
    const dirstate = new DirstateHold(root, this.options);
    this.wanted.set(dirstate.url, { rank: offset + ORDER.indexOf('dirstate'), lock: dirstate });
  }

  private async locksOf(site: HeldSite): Promise<PlacedLock[]> {
    const { directory: root, scope } = site;
    const isFirst = site === this.sites[0];
    const isWhole = isFirst && scope === 'all' && !root.readOnly;
    const { tolerateDamage } = this.options;
    const [found, isShared] = await Promise.all([
      isFirst && scope !== 'config' && root.listable && tolerateDamage
        ? placesIn(root).then((all) => all.map((place) => ({ root, place })))
        : this.survey(site),
      isWhole && root.has(SHARED_MARKER),
    ]);
    this.mayGrow ||= isShared || (isWhole && found.some(({ place }) => place.name !== undefined));
    const all = isShared ? [...found, ...(await branchesBelow(this.provider, root, this.report))] : found;
    if (!tolerateDamage) return all;
    return (await mapBounded(all, concurrencyFor(root), (each) => this.ifTakeable(each))).flat();
  }

  private async survey({ directory: root, scope }: HeldSite): Promise<PlacedLock[]> {
    const { places, problems } = await surveySite(root, scope, { call: root.call, memo: new Memo(), follow: 'trees' });
    problems.forEach(this.report);
    // The branch that a reference stands for is another of the sites.
    const own = places.find(({ kind, name }) => kind === 'branch' && name === undefined);
    const reference = own && (await isReference(root)) ? own : undefined;
    return places.filter((place) => place !== reference).map((place) => ({ root, place }));
  }

  /** A missing lock directory is made. Where a file is in its place, no writer can take it either. */
  private async ifTakeable(lock: PlacedLock): Promise<PlacedLock[]> {
    const { root, place } = lock;
    if ((await root.statIfPresent(place.path).catch(() => undefined))?.kind !== 'file') return [lock];
    this.passedOver.add(`${displayUrl(root.urlOf(place.path))} is not a directory, so it is not held.`);
    return [];
  }

  /** A place that a link names may be gone for good. The one that was asked for must answer. */
  private passOver(site: HeldSite, error: unknown): [] {
    if (!this.options.tolerateDamage || site === this.sites[0]) throw error;
    this.note(problemAt(site.directory.url, error));
    return [];
  }

  private readonly report = (problem: Problem): void => {
    const { location, code, message } = problem;
    if (this.options.tolerateDamage && !OUTAGES.includes(code)) return this.note(problem);
    throw new LockkeeperError(
      code,
      `Nothing is held, since ${displayUrl(location)} could not be read and may have a branch. ${message}`,
    );
  };

  private note({ location, message }: Problem): void {
    this.passedOver.add(`Any locks in ${displayUrl(location)} are not held. ${message}`);
  }
}

function keepsGrowing(url: string): LockkeeperError {
  return new LockkeeperError(
    'lock-contention',
    `New branches keep appearing in ${displayUrl(url)}, so nothing is held. Try again when that has ended.`,
  );
}
