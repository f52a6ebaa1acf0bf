import { siteKey, type Site, type SurveyOptions } from '../locks/provider';
import { parseLocation } from '../transport/location';
import { background, type Context, type Visit } from './context';
import type { LocationNode } from './location-node';
import { forAll, forEachSliced } from './scheduling';
import { SiteNode } from './site-node';
import { isAmong, mayFollow } from './site-survey';

/** The watched locations, the sites at them, and all that those lead to. A site lives while it can be reached. */
export class SiteGraph {
  readonly locations = new Map<string, LocationNode>();
  readonly nodes = new Map<string, SiteNode>();
  /** Each system and scope that has been met, to find sites by URL without a search. */
  private readonly kinds = new Map<string, Site>();
  private readonly dropped = new Set<SiteNode>();
  private untidy = false;

  constructor(private readonly context: Context) {}

  watches(origin: string): boolean {
    return [...this.locations.values()].some((location) => location.origin === origin);
  }

  nodesAt(url: string): SiteNode[] {
    return [...this.kinds.values()].flatMap((kind) => this.nodes.get(siteKey({ ...kind, url })) ?? []);
  }

  reach(site: Site, hops: number, follow: SurveyOptions['follow']): SiteNode {
    const node = this.nodes.get(siteKey(site)) ?? new SiteNode(this.context, this, site);
    this.nodes.set(siteKey(site), node);
    this.kinds.set(`${site.system} ${site.scope}`, site);
    if (hops < node.hops) this.context.changed();
    node.hops = Math.min(node.hops, hops);
    if (follow === 'always') node.setFollow(follow);
    return node;
  }

  link(from: SiteNode, sites: readonly Site[]): void {
    const before = from.links;
    from.links = sites.map((site) => this.reach(site, from.hops + 1, 'always'));
    if (before.some((node) => !from.links.includes(node))) this.loosen();
  }

  /** Cuts the links that may no longer be followed, with no request. Gives the sites that lost one. */
  cutForbiddenLinks(): SiteNode[] {
    return [...this.nodes.values()].filter((node) => {
      const mayKeep = ({ site, origin }: SiteNode): boolean =>
        isAmong(node.survey?.userSites ?? [], site) ||
        mayFollow(
          this.context,
          parseLocation(site.url),
          origin === node.origin && this.watches(origin) ? origin : undefined,
        );
      const kept = node.links.filter(mayKeep);
      if (kept.length === node.links.length) return false;
      node.links = kept;
      this.loosen();
      return true;
    });
  }

  /** Reads a site, then those that it leads to. Only cancellation is thrown. */
  async visit(node: SiteNode, visit: Visit, survey: 'always' | 'as-needed' = 'always'): Promise<void> {
    if (visit.seen.has(node)) return;
    visit.seen.add(node);
    try {
      await node.read(visit, survey);
    } finally {
      // After a cancellation too, which is how each unread site learns of it.
      const next = node.links.filter((link) => !visit.seen.has(link) && (visit.deep || link.unread));
      const onward = (trip: Visit): Promise<void> => forAll(next, (link) => this.visit(link, trip));
      // A background read does not wait for them: one may be a slow server.
      if (next.length > 0 && survey === 'always') await onward(visit);
      else if (next.length > 0) this.context.visit(background, onward).catch(this.context.logFailure);
    }
  }

  /** The site is no longer where it was found. It stays only if another still names it. */
  forget(node: SiteNode): void {
    for (const location of this.locations.values()) location.forget(node);
    this.loosen();
  }

  /** Some site may have become unreachable. */
  loosen(): void {
    this.untidy = true;
    this.context.changed();
  }

  /** Drops what cannot be reached. Counting references would keep a cycle alive. */
  tidy(): void {
    if (!this.untidy) return;
    this.untidy = false;
    const hops = new Map<SiteNode, number>();
    const followed = new Set<SiteNode>();
    for (const { sites } of this.locations.values()) {
      for (const [node, follow] of sites) {
        hops.set(node, 0);
        if (follow === 'always') followed.add(node);
      }
    }
    for (const [node, distance] of hops) {
      for (const link of node.links) {
        if (!hops.has(link)) hops.set(link, distance + 1);
        followed.add(link);
      }
    }
    const idle = this.dropped.size === 0;
    for (const [key, node] of this.nodes) {
      node.hops = hops.get(node) ?? Infinity;
      if (hops.has(node)) node.setFollow(followed.has(node) ? 'always' : 'trees');
      else this.drop(key, node);
    }
    if (idle) void forEachSliced(this.dropped, (node) => this.release(node));
  }

  dispose(): void {
    for (const location of this.locations.values()) location.dispose();
    for (const node of [...this.nodes.values(), ...this.dropped]) this.release(node);
    this.locations.clear();
    this.nodes.clear();
  }

  private drop(key: string, node: SiteNode): void {
    this.nodes.delete(key);
    node.retire();
    this.dropped.add(node);
  }

  private release(node: SiteNode): void {
    this.dropped.delete(node);
    node.dispose();
  }
}
