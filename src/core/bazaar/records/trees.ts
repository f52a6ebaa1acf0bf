/** Whether a revision's files can all be had. It reads the inventory, and only looks the files' texts up. */
import type { Sort } from './keys';
import type { Records } from './records';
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
    const root = (await this.needsOf('inventory', [revision])).get(revision);
    if (!root) return false;
    const pages = await this.readNewPages(root.pages);
    const texts = [root, ...pages.values()].flatMap((needs) => needs?.texts ?? []);
    const present = await this.records.find('text', texts);

    const areMet = (needs: Needs | undefined): boolean =>
      !!needs && needs.texts.every((text) => present.has(text)) && needs.pages.every(isPageWhole);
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

  private async readNewPages(roots: readonly string[]): Promise<Map<string, Needs | undefined>> {
    const pages = new Map<string, Needs | undefined>();
    for (let level = roots; level.length > 0;) {
      const fresh = level.filter((page) => !pages.has(page) && !this.pageIsWhole.has(page));
      const read = await this.needsOf('page', fresh);
      for (const page of fresh) pages.set(page, read.get(page));
      level = [...read.values()].flatMap((needs) => needs.pages);
    }
    return pages;
  }

  /** Of those that can be read. */
  private async needsOf(sort: Sort, keys: readonly string[]): Promise<Map<string, Needs>> {
    const needs = new Map<string, Needs>();
    for await (const { key, bytes } of this.records.read(sort, keys, { onUnreadable: () => undefined }))
      needs.set(key, needsOf(bytes.toString('latin1')));
    return needs;
  }
}
