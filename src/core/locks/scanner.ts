/**
 * From locations to locks, in three steps: find the sites, survey each for its layout and its links to
 * other sites, and read the locks. `list` does all three once; a monitor repeats each at its own pace.
 */
import type { Call } from '../support/cancellation';
import { hasCode, LockkeeperError } from '../support/errors';
import { limits } from '../support/limits';
import { formatUrl, isUrl, parseLocation, refusedName } from '../support/location';
import { Memo } from '../support/memo';
import { spellingOf } from '../support/real-path';
import type { BulkListing } from '../transport/bulk-listing';
import type { Connector } from '../transport/connect/connector';
import type { Transport } from '../transport/transport';
import { requireConsent, type MayContact } from './consent';
import { findContaining, findUserSites, noRepository, noRepositoryBelow, type Found } from './finder';
import type { BreakResult, Listing, Lock, Problem } from './lock';
import { isMeantAsLock, notALock } from './near-miss';
import { problemAt } from './problem';
import {
  siteKey,
  type Aftermath,
  type HeldSite,
  type HoldOptions,
  type Layout,
  type Link,
  type Pass,
  type Provider,
  type Site,
  type SurveyOptions,
} from './provider';
import { findBelow, type WalkOptions } from './walk';

export interface FindOptions extends Call, Pick<WalkOptions, 'exclude' | 'onDirectory' | 'takeInert'> {
  readonly recursive?: boolean;
  /** The default is that every link is followed. */
  readonly mayContact?: MayContact;
  /** Called by `find` for each site, as soon as it is found. The search goes no faster than what this returns. */
  readonly onSite?: (site: FoundSite, found: Found) => void | Promise<void>;
}

export interface FoundSite {
  readonly site: Site;
  /** Pass this on to `survey`. */
  readonly follow: SurveyOptions['follow'];
}

export interface ExploreRules extends SurveyOptions {
  /** The links between a location and the site. */
  readonly hops: number;
  readonly mayContact: MayContact | undefined;
  /** Whether so many further links are too many. A server can invent new ones at every hop. */
  readonly isRunaway: (links: number) => boolean;
}

export interface Explored {
  readonly layout: Layout;
  readonly linked: readonly Found[];
  readonly problems: readonly Problem[];
}

export type Systems = Pick<Scanner, 'providers' | 'providerOf' | 'ownerOf'>;

export class Scanner {
  /** By the URL of their root. */
  private readonly bulkListings = new Map<string, BulkListing>();

  constructor(
    private readonly connector: Connector,
    readonly providers: readonly Provider[],
  ) {}

  providerOf(system: string): Provider {
    const provider = this.providers.find((candidate) => candidate.system === system);
    if (!provider) throw new LockkeeperError('unsupported', `Locks of "${system}" are not supported.`);
    return provider;
  }

  /** A fault is met at some lock's own path. People know the branch or repository that has it. */
  ownerOf(place: string): string {
    const starts = this.providers.map(({ controlName }) => place.indexOf(`/${controlName}/`)).filter((at) => at >= 0);
    return place.slice(0, Math.min(...starts));
  }

  /** Sorts locks into the order for breaking them. Kinds that their system does not rank come last. */
  inBreakOrder(locks: readonly Lock[]): Lock[] {
    const rank = ({ system, kind }: Lock): number => {
      const index = this.providerOf(system).breakOrder?.indexOf(kind) ?? -1;
      return index < 0 ? Number.MAX_SAFE_INTEGER : index;
    };
    return locks.toSorted((left, right) => rank(left) - rank(right));
  }

  /** The bare removal, which only compares the fingerprint. The rest of a safe break is in `core/actions`. */
  async remove(
    lock: Pick<Lock, 'system' | 'url' | 'fingerprint'>,
    call: Call,
    aftermath: Aftermath,
  ): Promise<BreakResult> {
    return this.providerOf(lock.system).breakLock(
      await this.connector.open(lock.url, call),
      lock.fingerprint,
      aftermath,
    );
  }

  /** The sites that contain a location and, if asked, all those below it. Only cancellation is thrown. */
  async find(location: string, options: FindOptions = {}): Promise<{ sites: FoundSite[]; errors: Problem[] }> {
    const sites = new Map<string, FoundSite>();
    const errors: Problem[] = [];
    const onFound = (found: Found, follow: FoundSite['follow']): void | Promise<void> => {
      const site = siteOf(found);
      if (sites.has(siteKey(site))) return;
      sites.set(siteKey(site), { site, follow });
      return options.onSite?.({ site, follow }, found);
    };
    await this.walk(location, options, (problem) => errors.push(problem), onFound);
    return { sites: [...sites.values()], errors };
  }

  async survey(site: Site, options: SurveyOptions): Promise<Layout> {
    const { provider, directory, scope } = await this.open(site, options.follow, options.call);
    return provider.survey(directory, scope, options);
  }

  /** It contacts no server. */
  async open({ system, url, scope }: Site, follow: SurveyOptions['follow'], call: Call): Promise<Found> {
    const directory = await this.connector.open(url, call);
    const listing =
      follow === 'trees' ? [...this.bulkListings.values()].find((each) => each.covers(directory)) : undefined;
    return { provider: this.providerOf(system), directory: listing?.view(directory) ?? directory, scope };
  }

  /** A site's layout, and the sites that it leads to and that may be contacted. Both a listing and a monitor go by it. */
  async explore({ provider, directory, scope }: Found, rules: ExploreRules): Promise<Explored> {
    const { call, memo, follow, hops, mayContact } = rules;
    const layout = await provider.survey(directory, scope, { call, memo, follow });
    const explored = { layout, linked: [] as Found[], problems: [...layout.problems] };
    if (layout.links.length > 0 && rules.isRunaway(layout.links.length))
      return { ...explored, problems: [...layout.problems, problemAt(directory.url, tooManyLinks())] };
    const open = async (link: Link): Promise<void> => {
      try {
        if (hops >= limits.linkHops) throw tooManyHops();
        requireConsent(directory.location, link.location, mayContact);
        explored.linked.push(await this.follow(provider, link, call, memo));
      } catch (error) {
        explored.problems.push(problemAt(formatUrl(link.location), error));
      }
    };
    for (const link of layout.links) await open(link);
    return explored;
  }

  /** The folders with the user's own settings, whose locks can block work in this site too. */
  async userSitesBeside(found: Found, pass: Pass): Promise<readonly Site[]> {
    const { system } = found.provider;
    // If a path cannot be resolved, reading the site says why. The sites beside it are not at fault.
    const resolve = (link: Link): Promise<Site> =>
      this.siteOfLink(system, link, pass).catch(() => ({ system, scope: link.scope, url: formatUrl(link.location) }));
    const all = await pass.memo.once(`user sites of ${system}`, async () =>
      Promise.all(((await found.provider.userSites?.()) ?? []).map(resolve)),
    );
    return all.some(({ url, scope }) => url === found.directory.url && scope === found.scope) ? [] : all;
  }

  /** Makes the next reads ask the servers again. */
  expireListings(): void {
    for (const listing of this.bulkListings.values()) listing.expire();
  }

  /** The site that a link leads to. It contacts no server. */
  async siteOfLink(system: string, link: Link, { call, memo }: Pick<SurveyOptions, 'call' | 'memo'>): Promise<Site> {
    return siteOf(await this.follow(this.providerOf(system), link, call, memo));
  }

  /** Every lock that can block work at these locations, each once. Only cancellation is thrown. */
  async list(locations: readonly string[], options: FindOptions = {}): Promise<Listing> {
    const reading = this.startReading(options);
    await Promise.all(
      locations.map((location) =>
        this.walk(location, { ...options, skipQuiet: !options.onDirectory }, reading.report, reading.read),
      ),
    );
    return reading.result();
  }

  /**
   * If `target` is the URL or path of a lock: that lock, or no lock if it is free. For a near miss, an error,
   * since whoever mistypes one lock does not mean all the others. For any other location, `undefined`.
   */
  async readLockAt(target: string, call: Call = {}): Promise<Listing | undefined> {
    const typed = parseLocation(target);
    // In another letter case, one lock's path would pass for the whole repository.
    const given = typed.scheme === 'file' ? { ...typed, path: await spellingOf(typed) } : typed;
    for (const provider of this.providers) {
      const location = provider.insideLock ? { ...given, path: given.path.replace(provider.insideLock, '') } : given;
      const site = provider.siteOfLock(location.path);
      if (!site) continue;
      const located = await provider.locateLock?.(await this.connector.open(location, call));
      if (provider.locateLock && !located) continue;
      const directory =
        located?.directory ?? (await realDirectory(await this.connector.open({ ...location, path: site.path }, call)));
      // A directory that is merely called like a lock is an ordinary location.
      if (!located && (await provider.probe(directory)) !== site.scope) continue;
      const url = located?.url ?? directory.urlOf(location.path.slice(site.path.length).replace(/^\//, ''));
      const reading = this.startReading(call, false);
      await reading.read({ provider, directory, scope: located?.scope ?? site.scope }, 'trees');
      const { locks, errors } = reading.result();
      return {
        locks: locks.filter((lock) => lock.url === url),
        errors: errors.filter((error) => `${url}/`.startsWith(`${error.location}/`)),
      };
    }
    const place = await this.connector.open(given, call);
    return (await isMeantAsLock(this.providers, place))
      ? { locks: [], errors: [problemAt(place.url, notALock(place.url))] }
      : undefined;
  }

  /** The site that contains a location, then all that holding it takes. It fails if any cannot be read. */
  async reach(
    location: string,
    options: HoldOptions,
    wanted: (provider: Provider) => boolean,
  ): Promise<(Found & HeldSite)[]> {
    const call = { signal: options.signal, interactive: options.interactive };
    const start = await realDirectory(await this.connector.open(location, call));
    const containing = await findContaining(this.providers, start, parseLocation(location).branch);
    if (containing.length === 0) throw noRepository(start);
    const memo = new Memo();
    const tolerate = (error: unknown): undefined => {
      if (!options.tolerateDamage || hasCode(error, 'cancelled')) throw error;
    };
    const reached = new Map<string, Found & HeldSite>(
      containing
        .filter(({ provider }) => wanted(provider))
        .slice(0, 1)
        .map((found) => [siteKey(siteOf(found)), found]),
    );
    for (const { provider, directory, scope, isMaster } of reached.values()) {
      if (reached.size > 2 * limits.linkHops) throw tooManyHops();
      const layout = await provider.survey(directory, scope, { call, memo, follow: 'always' }).catch(tolerate);
      const [problem] = layout?.problems ?? [];
      if (problem) tolerate(new LockkeeperError(problem.code, problem.message));
      for (const link of layout?.links ?? []) {
        // A commit never goes on to a master's own master.
        if (link.optional && !(link.isMaster && options.master && !isMaster)) continue;
        requireConsent(directory.location, link.location, options.mayContact);
        const found = await this.follow(provider, link, call, memo).catch(tolerate);
        if (!found) continue;
        const key = siteKey(siteOf(found));
        if (!reached.has(key)) reached.set(key, { ...found, isMaster: isMaster || link.isMaster });
      }
    }
    return [...reached.values()];
  }

  private async walk(
    location: string,
    options: FindOptions & Pick<WalkOptions, 'skipQuiet'>,
    onProblem: (problem: Problem) => void,
    onFound: (found: Found, follow: SurveyOptions['follow']) => void | Promise<void>,
  ): Promise<void> {
    const { recursive, signal, interactive } = options;
    let name = refusedName(location);
    try {
      const parsed = parseLocation(location);
      name = isUrl(location.trim()) ? formatUrl(parsed) : location;
      const start = await realDirectory(await this.connector.open(parsed, { signal, interactive }));
      const named = await findUserSites(this.providers, start, recursive);
      // A settings file can be locked before it exists.
      const isAbsent =
        named.some(({ directory }) => directory.path !== start.path) && !recursive && !(await start.has(''));
      const containing = [...(isAbsent ? [] : await findContaining(this.providers, start, parsed.branch)), ...named];
      if (!recursive && containing.length === 0) throw noRepository(start);
      const work = containing.map(async (found) => onFound(found, 'always'));
      const isFile = start.capabilities.local && (await start.statIfPresent(''))?.kind === 'file';
      // On a disk, seeing no repository means that there is none.
      let isExplained = containing.length > 0 || start.capabilities.local;
      if (recursive && !isFile) {
        const onBulkListing = (listing: BulkListing): void => void this.bulkListings.set(listing.root.url, listing);
        const below: WalkOptions = {
          ...options,
          onBulkListing,
          onProblem: (problem) => ((isExplained = true), onProblem(problem)),
          onFound: (found) => ((isExplained = true), onFound(found, 'trees')),
        };
        work.push(findBelow(this.providers, start, below));
      }
      await Promise.all(work);
      if (!isExplained) throw noRepositoryBelow(start);
    } catch (error) {
      onProblem(problemAt(name, error));
    }
  }

  private startReading({ signal, interactive, mayContact }: FindOptions, followLinks = true): ListingInProgress {
    const pass = { call: { signal, interactive }, memo: new Memo() };
    const visited = new Set<string>();
    let furtherLinks = 0;
    const locks = new Map<string, Lock>();
    const errors = new Map<string, Problem>();
    const report = (problem: Problem): void => void errors.set(`${problem.location} ${problem.code}`, problem);

    const read = async (found: Found, follow: SurveyOptions['follow'], hops = 0): Promise<void> => {
      const { directory } = found;
      const key = siteKey(siteOf(found));
      if (visited.has(key)) return;
      visited.add(key);
      try {
        const isRunaway = (links: number): boolean =>
          hops > 0 && (furtherLinks += directory.capabilities.local ? 0 : links) > limits.furtherLinks;
        const { layout, linked, problems } = await this.explore(found, {
          ...pass,
          follow,
          hops,
          mayContact,
          isRunaway,
        });
        (followLinks ? problems : layout.problems).forEach(report);
        const onward = followLinks ? linked.map((next) => read(next, 'always', hops + 1)) : [];
        const [own] = await Promise.all([layout.readLocks(pass, report), ...onward]);
        for (const lock of own) locks.set(lock.url, lock);
      } catch (error) {
        report(problemAt(directory.url, error));
      }
    };
    const result = (): Listing => ({
      locks: [...locks.values()].sort((left, right) => (left.url < right.url ? -1 : 1)),
      errors: [...errors.values()].sort((left, right) => (left.location < right.location ? -1 : 1)),
    });
    return { read, report, result };
  }

  private async follow(from: Provider, { system, location, scope }: Link, call: Call, memo: Memo): Promise<Found> {
    const provider = system === undefined ? from : this.providerOf(system);
    const open = async (): Promise<Transport> => realDirectory(await this.connector.open(location, call));
    return { provider, scope, directory: await memo.once(`open ${formatUrl(location)}`, open) };
  }
}

interface ListingInProgress {
  readonly read: (found: Found, follow: SurveyOptions['follow']) => Promise<void>;
  readonly report: (problem: Problem) => void;
  readonly result: () => Listing;
}

export function siteOf({ provider, directory, scope }: Found): Site {
  return { system: provider.system, url: directory.url, scope };
}

/** One local place has one name, however many links lead to it. A remote one keeps the name that it was given. */
async function realDirectory(directory: Transport): Promise<Transport> {
  return directory.capabilities.local ? directory.canonical() : directory;
}

function tooManyLinks(): LockkeeperError {
  return new LockkeeperError(
    'too-large',
    'Too many references lead on from here, so they were not followed. Name this place directly.',
  );
}

function tooManyHops(): LockkeeperError {
  return new LockkeeperError(
    'too-large',
    `More than ${limits.linkHops} references lead to this place, one after another. Name it directly.`,
  );
}
