// A B+tree index: the root page, then each level below it in turn. Only the last level has entries.
import { parseInternal, parseLeaf, type InternalPage } from './btree-page';
import { damaged, joinKey, PAGE_BYTES, type GraphIndex, type IndexEntry } from './graph-index';
import type { Header } from './header';
import { Tally } from './keys';
import type { PagedFile } from './paged-file';

interface Leaf {
  readonly page: number;
  readonly entries: readonly IndexEntry[];
  readonly keys: readonly string[];
}

export class BTreeIndex implements GraphIndex {
  readonly format = 'btree';
  readonly keyCount: number;
  private firstLookUp = true;
  // Look-ups in key order meet the same pages again and again.
  private readonly lastInternal: (InternalPage & { page: number })[] = [];
  private lastLeaf: Leaf | undefined;

  constructor(
    private readonly file: PagedFile,
    private readonly header: Header,
  ) {
    this.keyCount = header.keyCount;
  }

  async get(key: readonly string[]): Promise<IndexEntry | undefined> {
    if (this.keyCount === 0) return undefined;
    const { header } = this;
    const wanted = joinKey(key);
    let page = 0;
    let lowest = '';
    let beyond: string | undefined;
    for (const [depth, { start, end }] of levelsOf(header).slice(1).entries()) {
      const { firstChild, separators } = await this.internalAt(depth, page);
      if (start + firstChild + separators.length >= end)
        throw damaged(header.name, `page ${page} points past its children`);
      const child = separators.filter((separator) => separator <= wanted).length;
      lowest = separators[child - 1] ?? lowest;
      beyond = separators[child] ?? beyond;
      page = start + firstChild + child;
    }
    const { entries, keys } = await this.leafAt(page);
    this.firstLookUp = false;
    // A sound page in the wrong place must not pass for proof that the key is absent.
    if ((keys[0] ?? '') < lowest || (beyond !== undefined && (keys.at(-1) ?? '') >= beyond)) {
      throw damaged(header.name, `page ${page} is out of place`);
    }
    return entries[keys.indexOf(wanted)];
  }

  async *entries(): AsyncGenerator<IndexEntry> {
    const walk = new Walk(this.header);
    for (let page = 0; page < walk.pageCount; page++) {
      await this.file.pause();
      for (const entry of walk.entriesOf(await this.file.page(page, false, this.header.levelStarts), page)) yield entry;
    }
  }

  private async internalAt(depth: number, page: number): Promise<InternalPage> {
    let last = this.lastInternal[depth];
    if (last?.page !== page)
      this.lastInternal[depth] = last = { page, ...parseInternal(await this.read(page), page, this.header) };
    return last;
  }

  private async leafAt(page: number): Promise<Leaf> {
    let last = this.lastLeaf;
    if (last?.page !== page) {
      const entries = parseLeaf(await this.read(page), page, this.header);
      this.lastLeaf = last = { page, entries, keys: entries.map((entry) => joinKey(entry.key)) };
    }
    return last;
  }

  private read(page: number): Promise<Buffer> {
    return this.file.page(page, this.firstLookUp, this.header.levelStarts);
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
