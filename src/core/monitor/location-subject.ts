import { lstat } from 'node:fs/promises';
import { join, relative, sep } from 'node:path';
import type { Problem } from '../locks/lock';
import { siteKey, type Site } from '../locks/provider';
import type { Found } from '../locks/finder';
import { siteOf, type FoundSite } from '../locks/scanner';
import { thisMachine } from '../machine/this-machine';
import { throwIfCancelled } from '../support/cancellation';
import { hasCode } from '../support/errors';
import { displayUrl, formatUrl, nativePath, parseLocation } from '../support/location';
import { isWithin, nameOf, originOf, overlap, tryParse } from '../support/places';
import { realNativePath } from '../support/real-path';
import { cancelledAt, nothingFound, type Finding, type Place, type Reading, type Subject } from './place';
import type { PaceName } from './schedule';
import type { KnownSite, WatchedLocation } from './snapshot';

/** Beyond this many changed entries, only a control directory is looked at. The rest wait for the next whole search. */
const MANY_HINTS = 500;
/** A server's location with no more than these is cheap to search, so its new branches are looked for more often. */
const FEW_DIRECTORIES = 200;
/** How far down new repositories are watched for, where each directory costs a watcher. */
const SHALLOW_DEPTH = 3;

const isAbsence = ({ code }: Problem): boolean => code === 'no-repository' || code === 'not-found';
const urlOf = (path: string): string => formatUrl(parseLocation(path));

/** A watched location: it finds the sites there, and finds them again as they come and go. */
export class LocationSubject implements Subject {
  readonly name: string;
  readonly server: string | undefined;
  /** With links resolved, once it has been read. */
  private root: string | undefined;
  private readonly path: string | undefined;
  /** The directories to look at again, and whether all below each has changed too. The root stands for a whole search. */
  private hints = new Map<string, boolean>();

  constructor(private readonly watched: WatchedLocation) {
    const parsed = watched.withheld ? undefined : tryParse(watched.location);
    this.name = nameOf(watched.location);
    this.path = this.root = parsed?.scheme === 'file' ? nativePath(parsed.host, parsed.path) : undefined;
    this.server = this.path === undefined ? (parsed ? originOf(parsed) : '') : undefined;
  }

  /**
   * Notes that an entry came or went. Gives the directory that this bears on, if it bears on the location.
   * @param isWatched Whether the site in a directory hears for itself of what happens inside its control directory.
   */
  hint(
    path: string,
    controlNames: readonly string[],
    exclude: readonly string[],
    isWatched = (_directory: string) => false,
  ): string | undefined {
    const { root } = this;
    const base = [root, this.path].find((each) => each !== undefined && isWithin(path, each, sep));
    if (root === undefined) return undefined;
    const names = base === undefined ? [] : relative(base, path).split(sep).filter(Boolean);
    const control = names.findIndex((name) => controlNames.includes(name));
    const above = control < 0 ? names : names.slice(0, control);
    if (above.some((name) => exclude.includes(name)) || (control < 0 && this.hints.size >= MANY_HINTS))
      return undefined;
    const directory = join(root, ...above);
    if (control >= 0 && control < names.length - 2 && (this.hints.has(directory) || isWatched(directory)))
      return undefined;
    if (!this.hints.get(directory)) this.hints.set(directory, control < 0);
    return directory;
  }

  async read(place: Place, reading: Reading): Promise<Finding> {
    if (this.watched.withheld) return { ...nothingFound, notes: [this.watched.withheld] };
    const [before, hints] = [place.known?.finding, this.hints];
    this.hints = new Map();
    try {
      const mayGlance =
        before && !reading.thorough && hints.size > 0 && this.watched.recursive && !hints.get(this.root ?? '');
      return (mayGlance ? await this.glance(before, hints, reading) : undefined) ?? (await this.search(place, reading));
    } catch (error) {
      throwIfCancelled(reading.call.signal);
      if (!hasCode(error, 'cancelled')) throw error;
      return before ?? { ...nothingFound, failures: [cancelledAt(this.name)], failed: true };
    }
  }

  paceOnDisk(): PaceName {
    return 'rediscovery';
  }

  private async search({ known, watches }: Place, { scanner, call, timing, ...reading }: Reading): Promise<Finding> {
    const { location, recursive } = this.watched;
    const exclude = reading.exclude();
    if (this.path !== undefined) {
      this.root = await realNativePath(this.path);
      const skip = [...exclude, ...scanner.providers.map(({ controlName }) => controlName)];
      await watches.follow([{ url: urlOf(this.root ?? this.path), recursive, depth: SHALLOW_DEPTH, skip }]);
    }
    const [inert, rootUrl] = [[] as KnownSite[], this.root && urlOf(this.root)];
    const [places, systems] = [new Set(known?.finding.links.map(({ site }) => site.url)), new Set<string>()];
    const takeInert = (found: Found): boolean => {
      const { provider, directory } = found;
      // One site of each system stays a place, and so leads to the user's own settings.
      const isFirst = systems.size < systems.add(provider.system).size;
      const control = join(nativePath(directory.location.host, directory.path), provider.controlName);
      if (isFirst || directory.url === rootUrl || places.has(directory.url) || !watches.covers(join(control, 'lock')))
        return false;
      inert.push({ ...siteOf(found), direct: true, suggestions: [] });
      return true;
    };
    // On a network disk, a test that blocks would stall the editor.
    const mayBlock =
      this.root !== undefined &&
      watches.covers(this.root) &&
      /local|enclosed/.test((await thisMachine.diskOf(this.root))?.reach ?? '');
    let directories = 0;
    const { sites, errors } = await scanner.find(location, {
      ...call,
      recursive,
      exclude,
      onDirectory: () => directories++,
      takeInert: mayBlock ? takeInert : undefined,
    });
    // A server that cannot list is not searched. Only the site at the location itself is watched there.
    const failures = errors.filter((error) => !isAbsence(error) && error.code !== 'not-listable');
    // Not seeing a site proves nothing where we could not look.
    const isHidden = ({ site }: FoundSite): boolean =>
      failures.some((each) => each.location === this.name || overlap(site.url, each.location));
    const links = merged(sites, known?.finding.links.filter(isHidden) ?? []);
    const notes = failures.length === 0 && links.length === 0 ? this.explainAbsence(errors) : [];
    const polls = Math.ceil(timing.pollsPerSurvey / (directories > FEW_DIRECTORIES ? 1 : 5));
    // One unreadable directory among many is no reason to search a whole server more often.
    const failed =
      links.length === 0 ? failures.length + notes.length > 0 : failures.some((each) => each.location === this.name);
    return { links, inert, locks: [], failures, notes, failed, polls };
  }

  /** Looks only where something came or went. Gives `undefined` if that may have changed what is said of the whole. */
  private async glance(
    before: Finding,
    hints: ReadonlyMap<string, boolean>,
    { scanner, call, exclude, touch }: Reading,
  ): Promise<Finding | undefined> {
    if (before.notes.length > 0) return undefined;
    const [found, looked, root] = [[] as FoundSite[], new Map<string, boolean>(), urlOf(this.root ?? '')];
    for (const [path, recursive] of hints) {
      const stats = await lstat(path).catch(() => undefined);
      looked.set(urlOf(path), recursive);
      if (!stats?.isDirectory()) continue;
      const { sites, errors } = await scanner.find(urlOf(path), { ...call, recursive, exclude: exclude() });
      const isNew = (error: Problem): boolean =>
        !isAbsence(error) && !before.failures.some(({ location }) => location === error.location);
      if (errors.some(isNew)) return undefined;
      for (const { site } of sites.filter((each) => isWithin(each.site.url, root))) {
        // The directory is no watched location, so it gets no more than a whole search would give it.
        found.push({ site, follow: site.url === root ? 'always' : 'trees' });
        if (recursive && isWithin(site.url, urlOf(path))) touch(site);
      }
    }
    const wasLookedAt = ({ url }: Site): boolean => {
      for (let end = url.lastIndexOf('/'); end > root.length; end = url.lastIndexOf('/', end - 1))
        if (looked.get(url.slice(0, end))) return true;
      return looked.has(url);
    };
    const links = merged(
      before.links.filter(({ site }) => !wasLookedAt(site)),
      found,
    );
    // Another site may contain the location now, or none may be left.
    const containing = (all: readonly FoundSite[]): string =>
      all
        .flatMap(({ site, follow }) => (follow === 'always' ? siteKey(site) : []))
        .sort()
        .join();
    return containing(links) !== containing(before.links) || (links.length === 0 && before.links.length > 0)
      ? undefined
      : { ...before, links, inert: before.inert?.filter((site) => !wasLookedAt(site)), partial: true };
  }

  /** A workspace's folder need not have a repository, but one that is gone has not been read. */
  private explainAbsence(errors: readonly Problem[]): Problem[] {
    const missing = errors.find(({ code }) => code === 'not-found');
    if (missing || this.watched.optional) return missing ? [missing] : [];
    const advice = errors.some(({ code }) => code === 'not-listable')
      ? 'This server cannot list folders, so name a branch or repository itself.'
      : 'Check the location, or stop watching it.';
    return [
      {
        location: this.name,
        code: 'no-repository',
        message: `There is no repository at ${displayUrl(this.name)}. ${advice}`,
      },
    ];
  }
}

/** Each site once, as the first list has it. */
function merged(first: readonly FoundSite[], second: readonly FoundSite[]): readonly FoundSite[] {
  if (second.length === 0) return first;
  const keys = new Set(first.map(({ site }) => siteKey(site)));
  return [...first, ...second.filter(({ site }) => !keys.has(siteKey(site)) && keys.add(siteKey(site)))];
}
