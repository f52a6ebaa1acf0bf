// A B+tree index: the root page, then each level below it in turn. Only the last level has entries.
import { parseInternal, parseLeaf } from './btree-page';
import { damaged, joinKey, PAGE_BYTES, type GraphIndex, type IndexEntry } from './graph-index';
import type { Header } from './header';
import { Tally } from './keys';
import type { PagedFile } from './paged-file';

export class BTreeIndex implements GraphIndex {
  readonly format = 'btree';
  readonly keyCount: number;
  private firstLookUp = true;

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
    const read = (page: number): Promise<Buffer> => this.file.page(page, this.firstLookUp, header.levelStarts);
    let page = 0;
    let lowest = '';
    let beyond: string | undefined;
    for (const { start, end } of levelsOf(header).slice(1)) {
      const { firstChild, separators } = parseInternal(await read(page), page, header);
      if (start + firstChild + separators.length >= end)
        throw damaged(header.name, `page ${page} points past its children`);
      const child = separators.filter((separator) => separator <= wanted).length;
      lowest = separators[child - 1] ?? lowest;
      beyond = separators[child] ?? beyond;
      page = start + firstChild + child;
    }
    const entries = parseLeaf(await read(page), page, header);
    this.firstLookUp = false;
    // A sound page in the wrong place must not pass for proof that the key is absent.
    const keys = entries.map((entry) => joinKey(entry.key));
    if (keys.some((found) => found < lowest || (beyond !== undefined && found >= beyond))) {
      throw damaged(header.name, `page ${page} is out of place`);
    }
    return entries[keys.indexOf(wanted)];
  }

  async *entries(): AsyncGenerator<IndexEntry> {
    const tally = new Tally(this.header);
    const { start = 0, end = 0 } = levelsOf(this.header).at(-1) ?? {};
    for (let page = start; page < end; page++) {
      await this.file.pause();
      const bytes = await this.file.page(page, false, this.header.levelStarts);
      for (const entry of parseLeaf(bytes, page, this.header)) yield tally.add(entry);
    }
    tally.finish();
  }
}

/** The entries of a file in memory. Its internal pages are checked too, because Breezy will follow them. */
export function* btreeEntries(bytes: Buffer, header: Header): Generator<IndexEntry> {
  const levels = levelsOf(header);
  const tally = new Tally(header);
  for (const [depth, { start, end }] of levels.entries()) {
    const below = levels[depth + 1];
    let children = 0;
    for (let page = start; page < end; page++) {
      const content = bytes.subarray(page * PAGE_BYTES, (page + 1) * PAGE_BYTES);
      if (!below) {
        for (const entry of parseLeaf(content, page, header)) yield tally.add(entry);
        continue;
      }
      const { firstChild, separators } = parseInternal(content, page, header);
      if (firstChild !== children) throw damaged(header.name, `page ${page} is out of place`);
      children += separators.length + 1;
    }
    if (below && children !== below.end - below.start) throw damaged(header.name, 'its levels do not fit together');
  }
  tally.finish();
}

function levelsOf({ levelStarts }: Header): { start: number; end: number }[] {
  return levelStarts.slice(1).map((end, depth) => ({ start: levelStarts[depth] ?? 0, end }));
}
