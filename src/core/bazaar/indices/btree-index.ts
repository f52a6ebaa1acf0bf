// A B+tree index: the root page, then each level below it in turn. Only the last level has entries.
import { LeafLines, parseInternal, parseLeaf, type InternalPage } from './btree-page';
import { damaged, joinKey, PAGE_BYTES, type GraphIndex, type IndexEntry, type IndexShape } from './graph-index';
import type { Header } from './header';
import { Tally } from './keys';
import type { PagedFile } from './paged-file';

/** The keys that lead to a page, and the bounds that the pages above set to what it holds. */
interface Search {
  readonly keys: readonly string[];
  readonly lowest: string;
  readonly beyond?: string;
}

export class BTreeIndex implements GraphIndex {
  readonly format = 'btree';
  readonly keyCount: number;
  readonly shape: IndexShape;
  private firstLookUp = true;
  // Look-ups in key order meet the same pages again and again.
  private readonly lastInternal: (InternalPage & { page: number })[] = [];
  private lastLines: LeafLines | undefined;

  constructor(
    private readonly file: PagedFile,
    private readonly header: Header,
  ) {
    this.keyCount = header.keyCount;
    this.shape = header;
  }

  /** One look-up tends to follow another, so it reads ahead. */
  async get(key: readonly string[]): Promise<IndexEntry | undefined> {
    const [entry] = await this.search([joinKey(key)], (pages) => this.readingAhead(pages));
    this.firstLookUp = false;
    return entry;
  }

  getMany(keys: readonly string[]): Promise<IndexEntry[]> {
    return this.search(keys, (pages) => this.file.pages(pages));
  }

  private async search(
    wanted: readonly string[],
    read: (pages: number[]) => AsyncIterable<[number, Buffer]>,
  ): Promise<IndexEntry[]> {
    if (this.keyCount === 0 || wanted.length === 0) return [];
    const { header } = this;
    let searches = new Map<number, Search>([[0, { keys: wanted, lowest: '' }]]);
    for (const [depth, { start, end }] of levelsOf(header).slice(1).entries()) {
      const below = new Map<number, Search & { keys: string[] }>();
      for await (const [page, bytes] of read([...searches.keys()])) {
        const { firstChild, separators } = this.internalOf(depth, page, bytes);
        if (start + firstChild + separators.length >= end)
          throw damaged(header.name, `page ${page} points past its children`);
        const { keys = [], lowest = '', beyond } = searches.get(page) ?? {};
        let child = 0;
        for (const key of keys) {
          while (child < separators.length && (separators[child] ?? '') <= key) child++;
          if (below.get(start + firstChild + child)?.keys.push(key)) continue;
          const bounds = { lowest: separators[child - 1] ?? lowest, beyond: separators[child] ?? beyond };
          below.set(start + firstChild + child, { keys: [key], ...bounds });
        }
      }
      searches = new Map([...below].sort(([left], [right]) => left - right));
    }
    const found: IndexEntry[] = [];
    for await (const [page, bytes] of read([...searches.keys()])) {
      if (this.lastLines?.page !== page) this.lastLines = new LeafLines(bytes, page, header);
      const { keys = [], lowest = '', beyond } = searches.get(page) ?? {};
      this.lastLines.requireWithin(lowest, beyond);
      for (const key of keys) {
        const entry = this.lastLines.get(key);
        if (entry) found.push(entry);
      }
    }
    return found;
  }

  async *entries(): AsyncGenerator<IndexEntry> {
    const walk = new Walk(this.header);
    // Many indices may be walked side by side.
    for await (const [page, bytes] of this.file.walk(walk.pageCount, 16 * this.file.recommendedPages))
      for (const entry of walk.entriesOf(bytes, page)) yield entry;
  }

  private internalOf(depth: number, page: number, bytes: Buffer): InternalPage {
    let last = this.lastInternal[depth];
    if (last?.page !== page) this.lastInternal[depth] = last = { page, ...parseInternal(bytes, page, this.header) };
    return last;
  }

  private async *readingAhead(pages: readonly number[]): AsyncGenerator<[number, Buffer]> {
    for (const page of pages) yield [page, await this.file.page(page, this.firstLookUp, this.header.levelStarts)];
  }
}

/** The entries of a file in memory. */
export function* btreeEntries(bytes: Buffer, header: Header): Generator<IndexEntry> {
  const walk = new Walk(header);
  for (let page = 0; page < walk.pageCount; page++)
    yield* walk.entriesOf(bytes.subarray(page * PAGE_BYTES, (page + 1) * PAGE_BYTES), page);
}

/** Takes every page in turn. The internal ones are checked too, because Breezy will follow them. */
class Walk {
  readonly pageCount: number;
  private readonly tally: Tally;
  private children = 0;

  constructor(private readonly header: Header) {
    this.pageCount = header.levelStarts.at(-1) ?? 0;
    this.tally = new Tally(header);
  }

  *entriesOf(content: Buffer, page: number): Generator<IndexEntry> {
    const { header } = this;
    const [belowStart = 0, belowEnd] = header.levelStarts.filter((start) => start > page);
    if (belowEnd === undefined) {
      for (const entry of parseLeaf(content, page, header)) yield this.tally.add(entry);
      if (page === this.pageCount - 1) this.tally.finish();
      return;
    }
    const { firstChild, separators } = parseInternal(content, page, header);
    if (firstChild !== this.children) throw damaged(header.name, `page ${page} is out of place`);
    this.children += separators.length + 1;
    if (page < belowStart - 1) return;
    if (this.children !== belowEnd - belowStart) throw damaged(header.name, 'its levels do not fit together');
    this.children = 0;
  }
}

function levelsOf({ levelStarts }: Header): { start: number; end: number }[] {
  return levelStarts.slice(1).map((end, depth) => ({ start: levelStarts[depth] ?? 0, end }));
}
