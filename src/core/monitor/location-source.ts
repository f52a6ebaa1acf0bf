import { lstat } from 'node:fs/promises';
import { dirname, join, relative, sep } from 'node:path';
import { hidingHint, type Found } from '../locks/finder';
import type { Problem } from '../locks/lock';
import { siteKey, type Provider } from '../locks/provider';
import { siteOf, type FoundSite } from '../locks/scanner';
import { translate } from '../machine/files';
import { thisMachine } from '../machine/this-machine';
import { hasCode } from '../support/errors';
import { displayUrl, formatUrl, nativePath, parseLocation } from '../support/location';
import { isWithin, nameOf, originOf, overlap, tryParse } from '../support/places';
import { realNativePath } from '../support/real-path';
import { nothingFound, type ReadResult, type Place, type ReadContext, type PlaceSource } from './place';
import type { Standing, Timing } from './schedule';
import type { KnownSite, WatchedLocation } from './snapshot';

/** Beyond this many changed entries, only a control directory is looked at. The rest wait for the next whole search. */
const MANY_HINTS = 500;
/** A server's location with no more than these is cheap to search, so its new branches are looked for more often. */
const FEW_DIRECTORIES = 200;
/** How far down new repositories are watched for, where each directory costs a watcher. */
const SHALLOW_DEPTH = 3;
/** The same in the latest folders that have appeared, where the location's own watcher may be deaf. */
const NEW_FOLDERS = { count: 8, depth: 8 };

const isAbsence = ({ code }: Problem): boolean => code === 'no-repository' || code === 'not-found';
const urlOf = (path: string): string => formatUrl(parseLocation(path));

/** A watched location: it finds the sites there, and finds them again as they come and go. */
export class LocationSource implements PlaceSource {
  readonly name: string;
  readonly server: string | undefined;
  private readonly path: string | undefined;
  /** With links resolved, once it has been read. */
  private root: string | undefined;
  /** The directories to look at again, and whether all below each has changed too. The root stands for a whole search. */
  private hints = new Map<string, boolean>();
  private newFolders: readonly string[] = [];
  /** No watcher could enter these. Asking for each makes sure that its opening is heard. */
  private closedFolders: readonly { url: string }[] = [];
  private directories = 0;

  constructor(
    private readonly watched: WatchedLocation,
    private readonly providers: readonly Provider[],
    private readonly exclude: () => readonly string[],
  ) {
    const parsed = watched.withheld ? undefined : tryParse(watched.location);
    this.name = nameOf(watched.location);
    this.path = this.root = parsed?.scheme === 'file' ? nativePath(parsed.host, parsed.path) : undefined;
    this.server = this.path === undefined ? (parsed ? originOf(parsed) : '') : undefined;
  }

  hear({ links }: Place, path: string | undefined, moved: boolean): boolean {
    if (!moved || path === undefined || this.root === undefined) return false;
    const base = [this.root, this.path].find((each) => each !== undefined && isWithin(path, each, sep));
    const names = base === undefined ? [] : relative(base, path).split(sep).filter(Boolean);
    const ownerOf = (name?: string): Provider | undefined => this.providers.find((each) => each.controlName === name);
    const control = names.findIndex(ownerOf);
    const [provider, above] = [ownerOf(names[control]), control < 0 ? names : names.slice(0, control)];
    const directory = join(this.root, ...above);
    if (provider && control < names.length - 1) {
      // A site that is a place hears for itself of what happens inside its control directory.
      const scope = provider.recognise([{ name: provider.controlName, kind: 'directory' }], directory)?.scope ?? '';
      if (links.has(siteKey({ system: provider.system, scope, url: urlOf(directory) }))) return false;
    }
    const excluded = this.exclude();
    if (above.some((name) => excluded.includes(name)) || (!provider && this.hints.size >= MANY_HINTS)) return false;
    if (!this.hints.get(directory)) this.hints.set(directory, !provider);
    return true;
  }

  async read(place: Place, context: ReadContext): Promise<ReadResult> {
    if (this.watched.withheld) return { ...nothingFound, notes: [this.watched.withheld] };
    const [before, hints] = [place.known?.result, this.hints];
    this.hints = new Map();
    const isPartial = !context.thorough && hints.size > 0 && this.watched.recursive && !hints.get(this.root ?? '');
    try {
      const glanced = isPartial && before?.notes.length === 0 && (await this.glance(place, before, hints, context));
      return glanced || (await this.search(place, context));
    } catch (error) {
      // A person who declines to sign in for a refresh loses nothing that was known.
      if (before && hasCode(error, 'cancelled')) return before;
      throw error;
    }
  }

  paceOf(_place: Place, { pollsPerSurvey }: Timing): Standing['pace'] {
    if (this.server === undefined) return 'rediscovery';
    return Math.ceil(pollsPerSurvey / (this.directories > FEW_DIRECTORIES ? 1 : 5));
  }

  private async search(place: Place, { scanner, call, meet }: ReadContext): Promise<ReadResult> {
    const [{ location, recursive }, exclude] = [this.watched, this.exclude()];
    const [before, inert] = [[...place.links.values()], [] as KnownSite[]];
    const takeInert = await this.watch(place, inert);
    this.directories = 0;
    const options = { ...call, recursive, exclude, takeInert, onSite: meet, onDirectory: () => this.directories++ };
    const { sites, errors } = await scanner.find(location, options);
    // A server that cannot list is not searched. Only the site at the location itself is watched there.
    const problems = errors.filter((error) => !isAbsence(error) && error.code !== 'not-listable');
    if (this.root !== undefined && place.watches.covers(this.root)) {
      this.closedFolders = problems.flatMap(({ code, location: url }) => (code === 'permission-denied' ? { url } : []));
      await this.follow(place, this.root);
    }
    const isUnread = problems.some((each) => each.location === this.name);
    // Not seeing a site proves nothing where we could not look.
    const hidden = before.filter(({ site }) => isUnread || problems.some((each) => overlap(site.url, each.location)));
    const links = [...sites, ...hidden];
    const notes = problems.length === 0 && links.length === 0 ? this.explainAbsence(errors) : [];
    // One unreadable directory among many is no reason to search a whole server more often.
    const failed = links.length === 0 ? problems.length + notes.length > 0 : isUnread;
    return { links, inert, locks: [], problems, notes, failed };
  }

  /** Starts to watch a disk. If one watcher hears all of it, this gives the function that sets inert sites aside. */
  private async watch(place: Place, inert: KnownSite[]): Promise<((found: Found) => boolean) | undefined> {
    if (this.path === undefined) return undefined;
    const root = (this.root = await realNativePath(this.path));
    const url = urlOf(root);
    await this.follow(place, root);
    // On a network disk, a test that blocks would stall the editor.
    if (!place.watches.covers(root) || !/local|enclosed/.test((await thisMachine.diskOf(root))?.reach ?? '')) return;
    const systems = new Set<string>();
    return (found) => {
      const [{ provider, directory }, site] = [found, siteOf(found)];
      // One site of each system stays a place, and so leads to the user's own settings.
      const isFirst = systems.size < systems.add(site.system).size;
      const { usualLock = `${provider.controlName}/lock/held` } = provider;
      const lock = dirname(nativePath(directory.location.host, `${directory.path}/${usualLock}`));
      if (isFirst || site.url === url || place.links.has(siteKey(site)) || !place.watches.covers(lock)) return false;
      inert.push({ system: site.system, url: site.url, scope: site.scope, direct: true, suggestions: [] });
      return true;
    };
  }

  /** Watches a folder that has appeared, if nothing hears in it yet. */
  private async adopt(place: Place, root: string, folder: string): Promise<void> {
    const isDeaf = place.watches.covers(root) && !place.watches.covers(folder);
    if (!isDeaf || this.newFolders.some((each) => isWithin(folder, each, sep))) return;
    this.newFolders = [...this.newFolders, folder].slice(-NEW_FOLDERS.count);
    await this.follow(place, root);
  }

  private follow({ watches }: Place, root: string): Promise<void> {
    const skip = [...this.exclude(), ...this.providers.map(({ controlName }) => controlName)];
    return watches.follow([
      { url: urlOf(root), recursive: this.watched.recursive, depth: SHALLOW_DEPTH, skip },
      ...this.newFolders.map((path) => ({ url: urlOf(path), recursive: true, depth: NEW_FOLDERS.depth, skip })),
      ...this.closedFolders,
    ]);
  }

  /** Looks only where something came or went. Gives `undefined` if that may have changed what is said of the whole. */
  private async glance(
    place: Place,
    before: ReadResult,
    hints: ReadonlyMap<string, boolean>,
    { scanner, call, meet }: ReadContext,
  ): Promise<ReadResult | undefined> {
    const looked = new Map([...hints].map(([path, recursive]) => [urlOf(path), recursive]));
    const wasLookedAt = (url: string): boolean => {
      for (let end = url.lastIndexOf('/'); end > 0; end = url.lastIndexOf('/', end - 1))
        if (looked.get(url.slice(0, end))) return true;
      return looked.has(url);
    };
    if (this.root === undefined || before.problems.some(({ location }) => wasLookedAt(location))) return undefined;
    const [old, root] = [[...place.links.values()], urlOf(this.root)];
    const links = old.filter(({ site }) => !wasLookedAt(site.url));
    for (const [path, recursive] of hints) {
      // What cannot be looked at has not gone, and the search says why.
      const hasGone = (error: unknown): boolean => translate(error, path).code === 'not-found';
      if (await lstat(path).then((stats) => !stats.isDirectory(), hasGone)) continue;
      await this.adopt(place, this.root, path);
      const onSite = ({ site }: FoundSite, found: Found): void => {
        if (!isWithin(site.url, urlOf(path))) return;
        // The directory is no watched location, so it gets no more than a whole search would give it.
        const link = { site, follow: site.url === root ? 'always' : 'trees' } as const;
        links.push(link);
        void meet(link, found, true);
      };
      const { errors } = await scanner.find(urlOf(path), { ...call, recursive, exclude: this.exclude(), onSite });
      if (!errors.every(isAbsence)) return undefined;
    }
    // Another site may contain the location now, or none may be left.
    const containing = (all: readonly FoundSite[]): string =>
      String(all.flatMap(({ site, follow }) => (follow === 'always' ? siteKey(site) : [])).sort());
    if (containing(links) !== containing(old) || (links.length === 0 && old.length > 0)) return undefined;
    return { ...before, links, inert: before.inert?.filter(({ url }) => !wasLookedAt(url)), partial: true };
  }

  /** A workspace's folder need not have a repository, but one that is gone has not been read. */
  private explainAbsence(errors: readonly Problem[]): Problem[] {
    const missing = errors.find(({ code }) => code === 'not-found');
    if (missing || this.watched.optional) return missing ? [missing] : [];
    const advice = errors.some(({ code }) => code === 'not-listable')
      ? 'This server cannot list folders, so name a branch or repository itself.'
      : `Check the location, or stop watching it.${hidingHint(tryParse(this.name)?.scheme ?? '')}`;
    const message = `There is no repository at ${displayUrl(this.name)}. ${advice}`;
    return [{ location: this.name, code: 'no-repository', message }];
  }
}
