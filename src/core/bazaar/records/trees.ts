/** Whether a revision's files can all be had. It reads the inventory, and only looks the files' texts up. */
import { tolerating } from '../../support/errors';
import { placeOf } from '../packs/pack-files';
import type { Found, Records } from './records';
import { needsOf, type Needs } from './texts';

export class Trees {
  /** Revisions share most of their pages, so each page is judged once. */
  private readonly pageIsWhole = new Map<string, boolean>();
  private readonly treeIsWhole = new Map<string, boolean>();

  constructor(private readonly records: Records) {}

  /** One call at a time. */
  async isWhole(revision: string): Promise<boolean> {
    let isWhole = this.treeIsWhole.get(revision);
    if (isWhole === undefined) this.treeIsWhole.set(revision, (isWhole = await this.judge(revision)));
    return isWhole;
  }

  private async judge(revision: string): Promise<boolean> {
    const inventory = await this.records.find('iix', [revision]);
    const root = inventory && (await this.needsOf(inventory));
    if (!root) return false;
    const pages = await this.readNewPages(root.pages);
    const absent = new Set<string>();
    for (const text of [root, ...pages.values()].flatMap((needs) => needs?.texts ?? []).sort())
      if (!(await this.records.find('tix', text.split('\0')))) absent.add(text);

    const areMet = (needs: Needs | undefined): boolean =>
      !!needs && !needs.texts.some((text) => absent.has(text)) && needs.pages.every(isPageWhole);
    const isPageWhole = (page: string): boolean => {
      if (!this.pageIsWhole.has(page)) {
        // Until it is known, so that a circle of pages ends.
        this.pageIsWhole.set(page, false);
        this.pageIsWhole.set(page, areMet(pages.get(page)));
      }
      return this.pageIsWhole.get(page) === true;
    };
    return areMet(root);
  }

  /** Level by level, each looked up in key order and read in the packs' order. */
  private async readNewPages(roots: readonly string[]): Promise<Map<string, Needs | undefined>> {
    const pages = new Map<string, Needs | undefined>();
    for (let level = roots; level.length > 0;) {
      const found: Found[] = [];
      for (const page of level.toSorted()) {
        if (pages.has(page) || this.pageIsWhole.has(page)) continue;
        pages.set(page, undefined);
        const entry = await this.records.find('cix', [page]);
        if (entry) found.push(entry);
      }
      const offsetOf = ({ value }: Found): number => placeOf(value)[0] ?? 0;
      found.sort((left, right) => left.path.localeCompare(right.path) || offsetOf(left) - offsetOf(right));
      for (const entry of found) pages.set(entry.key.join(), await this.needsOf(entry));
      level = found.flatMap(({ key }) => pages.get(key.join())?.pages ?? []);
    }
    return pages;
  }

  private async needsOf(found: Found): Promise<Needs | undefined> {
    const text = await tolerating(this.records.read(found), 'damaged');
    return text === undefined ? undefined : needsOf(text);
  }
}
