import { LRUCache } from 'lru-cache';
import { limits } from '../../support/limits';
import { pausesInTurn } from '../../support/scheduling';

/** Pages of many indices within one budget. */
export class PageCache {
  filesOpened = 0;
  /** Of the files that are read through it. */
  readonly pause = pausesInTurn();
  // Not inherited from, or the package's types would need the library's.
  private readonly pages: LRUCache<string, Buffer>;

  constructor(readonly budgetBytes: number = limits.indexCacheBytes) {
    this.pages = new LRUCache({ maxSize: budgetBytes, sizeCalculation: (page) => page.length || 1 });
  }

  get bytes(): number {
    return this.pages.calculatedSize;
  }

  has(key: string): boolean {
    return this.pages.has(key);
  }

  get(key: string): Buffer | undefined {
    return this.pages.get(key);
  }

  add(key: string, page: Buffer): void {
    // A slice would keep the whole reply alive, beyond the budget.
    const copy = Buffer.allocUnsafeSlow(page.length);
    page.copy(copy);
    this.pages.set(key, copy);
  }
}
