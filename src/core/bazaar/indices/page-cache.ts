import { limits } from '../../support/limits';

/** Pages of many indices within one budget. The oldest go first, and a read does not renew a page. */
export class PageCache {
  // A Map keeps the order of insertion, which is all that first in, first out needs.
  private readonly pages = new Map<string, Buffer>();
  private used = 0;

  constructor(readonly budgetBytes: number = limits.indexCacheBytes) {}

  get usedBytes(): number {
    return this.used;
  }

  get(key: string): Buffer | undefined {
    return this.pages.get(key);
  }

  add(key: string, page: Buffer): void {
    if (this.pages.has(key) || page.length > this.budgetBytes) return;
    // A slice would keep the whole reply alive, beyond the budget.
    const copy = Buffer.allocUnsafeSlow(page.length);
    page.copy(copy);
    this.pages.set(key, copy);
    this.used += copy.length;
    if (this.used > this.budgetBytes) this.shrink();
  }

  /** Frees more than is needed, so that the next pages cost no eviction. */
  private shrink(): void {
    for (const [key, page] of this.pages) {
      if (this.used <= 0.8 * this.budgetBytes) return;
      this.pages.delete(key);
      this.used -= page.length;
    }
  }
}
