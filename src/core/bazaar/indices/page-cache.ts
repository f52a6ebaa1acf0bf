import { LRUCache } from 'lru-cache';
import { limits } from '../../support/limits';

/** Pages of many indices within one budget. */
export class PageCache extends LRUCache<string, Buffer> {
  filesOpened = 0;

  constructor(budgetBytes: number = limits.indexCacheBytes) {
    super({ maxSize: budgetBytes, sizeCalculation: (page) => page.length || 1 });
  }

  add(key: string, page: Buffer): void {
    // A slice would keep the whole reply alive, beyond the budget.
    const copy = Buffer.allocUnsafeSlow(page.length);
    page.copy(copy);
    this.set(key, copy);
  }
}
