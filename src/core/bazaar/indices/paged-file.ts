import { throwIfCancelled } from '../../support/cancellation';
import { hasCode } from '../../support/errors';
import { mergeRanges } from '../../transport/spans';
import type { Transport } from '../../transport/transport';
import { damaged, PAGE_BYTES } from './graph-index';
import type { PageCache } from './page-cache';
import { pagesToRead } from './prefetch';

const PAGES_AT_ONCE = 512;
const PAGES_BETWEEN_PAUSES = 8;

/** A file of known size, read in pages through the cache. */
export class PagedFile {
  readonly name: string;
  readonly pageCount: number;
  readonly recommendedPages: number;
  // Not the path: a file that is opened again may have been replaced.
  private readonly id: number;

  constructor(
    private readonly transport: Transport,
    private readonly path: string,
    readonly size: number,
    private readonly cache: PageCache,
  ) {
    this.id = ++cache.filesOpened;
    this.name = transport.urlOf(path);
    this.pageCount = Math.ceil(size / PAGE_BYTES);
    // Reading ahead more than the cache keeps would fetch the same pages again and again.
    const bytes = Math.min(transport.capabilities.recommendedReadSize, 0.8 * cache.budgetBytes);
    this.recommendedPages = Math.max(1, Math.floor(bytes / PAGE_BYTES));
  }

  /** At most one request. */
  async page(
    page: number,
    firstLookUp: boolean,
    levelStarts: readonly number[] = [0, this.pageCount],
  ): Promise<Buffer> {
    const cached = this.cached(page);
    if (cached) return cached;
    const isCached = (other: number): boolean => this.cache.has(this.keyOf(other));
    const pages = pagesToRead(page, { levelStarts, firstLookUp, recommendedPages: this.recommendedPages, isCached });
    const wanted = (await this.read(pages)).get(page);
    if (!wanted) throw damaged(this.name, 'it points past its own end');
    return wanted;
  }

  /** Each of the pages, which are in order. What is not cached comes in one request for each batch. */
  async *pages(pages: readonly number[], atOnce = PAGES_AT_ONCE, keeps = true): AsyncGenerator<[number, Buffer]> {
    for (let first = 0; first < pages.length; first += atOnce) {
      throwIfCancelled(this.transport.call.signal);
      const batch = pages.slice(first, first + atOnce).map((page) => [page, this.cached(page)] as const);
      const absent = batch.flatMap(([page, cached]) => (cached ? [] : page));
      const read = absent.length > 0 ? await this.read(absent, keeps) : undefined;
      for (const [position, [page, cached]] of batch.entries()) {
        // Early, since many files may start together. A look-up of one page never waits.
        if (position % PAGES_BETWEEN_PAUSES === 1) await this.pause();
        yield [page, cached ?? read?.get(page) ?? Buffer.alloc(0)];
      }
    }
  }

  /** The first `count` pages. A disk's pages are not worth keeping. */
  walk(count: number, atOnce?: number): AsyncGenerator<[number, Buffer]> {
    const pages = Array.from({ length: count }, (_, page) => page);
    return this.pages(pages, atOnce, !this.transport.capabilities.local);
  }

  cached(page: number): Buffer | undefined {
    return this.cache.get(this.keyOf(page));
  }

  /** Lets other work run, and a cancellation arrive, while pages come from the cache or a blocking read. */
  async pause(): Promise<void> {
    await this.cache.pause();
    throwIfCancelled(this.transport.call.signal);
  }

  private async read(pages: readonly number[], keeps = true): Promise<Map<number, Buffer>> {
    const spans = mergeRanges(pages.map((page) => ({ offset: page * PAGE_BYTES, length: PAGE_BYTES })));
    const ranges = spans.map(({ start, end }) => ({ offset: start, length: Math.min(end, this.size) - start }));
    const parts = await this.transport.readRanges(this.path, ranges).catch((error: unknown) => {
      throw hasCode(error, 'short-read')
        ? damaged(this.name, `it is shorter than its ${this.size} bytes on record`)
        : error;
    });
    const bytes = Buffer.concat(parts);
    const read = new Map(
      pages.map((page, place) => [page, bytes.subarray(place * PAGE_BYTES, (place + 1) * PAGE_BYTES)]),
    );
    if (keeps) for (const [page, content] of read) this.cache.add(this.keyOf(page), content);
    return read;
  }

  private keyOf(page: number): string {
    return `${this.id}:${page}`;
  }
}
