import { siteKey } from '../locks/provider';
import type { FoundSite } from '../locks/scanner';
import type { Pulse } from '../machine/watching/pulse';
import type { Watchers } from '../machine/watching/watchers';
import type { Place, PlaceSource } from './place';
import { PlaceWatches } from './place-watches';
import { ShownLocks } from './shown-locks';
import { SiteSource } from './site-source';

/** The watched locations, the sites at them, and all that those lead to. A site lives while it can be reached. */
export class Graph {
  readonly locations = new Map<string, Place>();
  readonly sites = new Map<string, Place>();
  private isUntidy = false;

  constructor(
    private readonly watchers: Watchers,
    private readonly pulse: Pulse,
    private readonly onOutdated: (place: Place) => void,
  ) {}

  get places(): Place[] {
    return [...this.locations.values(), ...this.sites.values()];
  }

  has(place: Place): boolean {
    return (place.source.site ? this.sites : this.locations).get(place.key) === place;
  }

  linksOf({ links }: Place): Place[] {
    return [...links.keys()].flatMap((key) => this.sites.get(key) ?? []);
  }

  add(key: string, source: PlaceSource, reach: Place['reach'] = { hops: -1, follow: 'always' }): Place {
    const watches = new PlaceWatches(this.watchers, this.pulse, (path, moved) => {
      if (source.hear?.(place, path, moved) !== false) this.onOutdated(place);
    });
    const place: Place = { key, source, reach, watches, shown: new ShownLocks(), links: new Map() };
    (source.site ? this.sites : this.locations).set(key, place);
    return place;
  }

  remove(location: Place): void {
    this.locations.delete(location.key);
    this.isUntidy = true;
  }

  /** Gives the site that the link leads to, made if need be. */
  link(from: Place, link: FoundSite, key = siteKey(link.site)): Place {
    const [hops, { site, follow }] = [from.reach.hops + 1, link];
    const place = this.sites.get(key) ?? this.add(key, new SiteSource(site), { hops, follow });
    if (from.links.get(key)?.follow !== 'always') from.links.set(key, link);
    place.reach = { hops: Math.min(hops, place.reach.hops), follow: follow === 'always' ? follow : place.reach.follow };
    return place;
  }

  /** Replaces a place's links. Gives whether they differ. */
  relink(from: Place, links: readonly FoundSite[]): boolean {
    const before = from.links;
    from.links = new Map();
    for (const link of links) this.link(from, link);
    const hasLost = [...before].some(([key, { follow }]) => from.links.get(key)?.follow !== follow);
    this.isUntidy ||= hasLost;
    return hasLost || before.size !== from.links.size;
  }

  /** Drops the sites that cannot be reached, and gives them. Counting references would keep a cycle alive. */
  tidy(): Place[] {
    if (!this.isUntidy) return [];
    this.isUntidy = false;
    const reached = new Set(this.locations.values());
    for (const site of this.sites.values()) site.reach = { hops: Infinity, follow: 'trees' };
    for (const from of reached) for (const [key, link] of from.links) reached.add(this.link(from, link, key));
    const dropped = [...this.sites.values()].filter((site) => !reached.has(site));
    for (const { key } of dropped) this.sites.delete(key);
    return dropped;
  }
}
