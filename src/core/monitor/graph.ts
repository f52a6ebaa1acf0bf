import { siteKey, type Site } from '../locks/provider';
import type { FoundSite } from '../locks/scanner';
import type { Place, Subject } from './place';
import { ShownLocks } from './shown-locks';
import { SiteSubject } from './site-subject';
import type { PlaceWatches } from './place-watches';

/** The watched locations, the sites at them, and all that those lead to. A site lives while it can be reached. */
export class Graph {
  readonly locations = new Map<string, Place>();
  readonly sites = new Map<string, Place>();
  /** Some site may have become unreachable. */
  untidy = false;
  /** Each system and scope that has been met, to find sites by URL without a search. */
  private readonly kinds = new Map<string, Site>();

  constructor(private readonly watchesFor: (place: () => Place) => PlaceWatches) {}

  get places(): Place[] {
    return [...this.locations.values(), ...this.sites.values()];
  }

  has(place: Place): boolean {
    return (place.subject.site ? this.sites : this.locations).get(place.key) === place;
  }

  sitesAt(url: string): Place[] {
    return [...this.kinds.values()].flatMap((kind) => this.sites.get(siteKey({ ...kind, url })) ?? []);
  }

  linksOf({ known }: Place): Place[] {
    return known?.finding.links.flatMap(({ site }) => this.sites.get(siteKey(site)) ?? []) ?? [];
  }

  add(key: string, subject: Subject, reach: Place['reach'] = { hops: -1, follow: 'always' }): Place {
    const place: Place = { key, subject, reach, shown: new ShownLocks(), watches: this.watchesFor(() => place) };
    (subject.site ? this.sites : this.locations).set(key, place);
    return place;
  }

  /** The site that a link leads to, made if need be. */
  reach(from: Place, { site, follow }: FoundSite): Place {
    const [key, hops] = [siteKey(site), from.reach.hops + 1];
    const place = this.sites.get(key);
    if (place) {
      place.reach = {
        hops: Math.min(hops, place.reach.hops),
        follow: follow === 'always' ? follow : place.reach.follow,
      };
      return place;
    }
    this.kinds.set(`${site.system} ${site.scope}`, site);
    return this.add(key, new SiteSubject(site), { hops, follow });
  }

  /** Drops the sites that cannot be reached, and gives them. Counting references would keep a cycle alive. */
  tidy(): Place[] {
    if (!this.untidy) return [];
    this.untidy = false;
    const reached = new Set(this.locations.values());
    for (const site of this.sites.values()) site.reach = { hops: Infinity, follow: 'trees' };
    for (const from of reached)
      for (const link of from.known?.finding.links ?? [])
        if (this.sites.has(siteKey(link.site))) reached.add(this.reach(from, link));
    const dropped = [...this.sites.values()].filter((site) => !reached.has(site));
    for (const { key } of dropped) this.sites.delete(key);
    return dropped;
  }
}
