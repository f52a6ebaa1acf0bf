import { limits } from '../../support/limits';
import {
  checkEnding,
  endlessLine,
  flatEntries,
  NEWLINE,
  parseFlatLine,
  strayReference,
  type FlatLine,
} from './flat-lines';
import { joinKey, PAGE_BYTES, tooLarge, type GraphIndex, type IndexEntry, type IndexShape } from './graph-index';
import type { Header } from './header';
import { splitLine } from './keys';
import type { PagedFile } from './paged-file';

const ENTRIES_BETWEEN_PAUSES = 500;
const PROBES = 12;

/** The index of formats before 1.9. It has no tree, so a look-up bisects the file. */
export class FlatIndex implements GraphIndex {
  readonly format = 'flat';
  readonly keyCount: number;
  readonly shape: IndexShape;
  private lookUps = 0;
  private whole: Buffer | undefined;
  /** The file, for as long as a walk has it, so that look-ups need no second copy. */
  private walked: WeakRef<Buffer> | undefined;

  constructor(
    private readonly file: PagedFile,
    private readonly header: Header,
  ) {
    this.keyCount = header.keyCount;
    this.shape = header;
  }

  async get(key: readonly string[]): Promise<IndexEntry | undefined> {
    const wanted = joinKey(key);
    const { size, recommendedPages } = this.file;
    // A line starts at `low`. If the wanted line exists, it starts there or later, and before `high`.
    let [low, high] = [this.header.length, size - 1];
    while (low < high) {
      const middle = Math.floor((low + high) / 2);
      // Neighbours are worth reading once the remaining probes all fall among them.
      const widen = high - low <= recommendedPages * PAGE_BYTES;
      const start = middle + (await this.textAt(middle - 1, widen)).length;
      if (start >= high) {
        high = middle;
        continue;
      }
      const text = await this.textAt(start, widen);
      const line = parseFlatLine(text, this.header, size);
      const found = joinKey(line.key);
      if (found === wanted) return line.absent ? undefined : this.resolve(line);
      if (found < wanted) low = start + text.length + 1;
      else high = middle;
    }
    // The key sorts after every line, so it may have been in a part that was cut off.
    if (low >= size - 1) checkEnding((await this.charAt(size - 2)) + (await this.charAt(size - 1)), this.header);
    return undefined;
  }

  /** Bisecting costs a dozen reads for each key, so it is soon cheaper to have read everything. */
  async getMany(keys: readonly string[]): Promise<IndexEntry[]> {
    const { size, pageCount, recommendedPages } = this.file;
    this.lookUps += keys.length;
    if (size <= limits.wholeIndexBytes && this.lookUps * PROBES * recommendedPages > pageCount)
      this.whole ??= this.walked?.deref() ?? (await this.readWhole());
    const found: IndexEntry[] = [];
    for (const [position, key] of keys.entries()) {
      if (position % ENTRIES_BETWEEN_PAUSES === ENTRIES_BETWEEN_PAUSES - 1) await this.file.pause();
      const entry = await this.get([key]);
      if (entry) found.push(entry);
    }
    return found;
  }

  /** References lead anywhere in the file, so all of it is held in memory. */
  async *entries(): AsyncGenerator<IndexEntry> {
    const bytes = this.whole ?? (await this.readWhole());
    this.walked = new WeakRef(bytes);
    let count = 0;
    for (const entry of flatEntries(bytes, this.header)) {
      yield entry;
      if (++count % ENTRIES_BETWEEN_PAUSES === 0) await this.file.pause();
    }
  }

  private async readWhole(): Promise<Buffer> {
    if (this.file.size > limits.wholeIndexBytes) throw tooLarge(this.header.name);
    const bytes = Buffer.alloc(this.file.size);
    for await (const [page, content] of this.file.walk(this.file.pageCount)) content.copy(bytes, page * PAGE_BYTES);
    return bytes;
  }

  /** To the end of the page. */
  private async bytesFrom(offset: number, widen: boolean): Promise<Buffer> {
    const page = Math.floor(offset / PAGE_BYTES);
    if (this.whole) return this.whole.subarray(offset, (page + 1) * PAGE_BYTES);
    return (await this.file.page(page, !widen)).subarray(offset % PAGE_BYTES);
  }

  private async resolve({ key, value, offsets }: FlatLine): Promise<IndexEntry> {
    const references: string[][][] = [];
    for (const list of offsets) {
      const keys: string[][] = [];
      for (const offset of list) {
        if ((await this.charAt(offset - 1)) !== '\n') throw strayReference(this.header);
        keys.push(splitLine(await this.textAt(offset, false), this.header).key);
      }
      references.push(keys);
    }
    return { key, value, references };
  }

  private async charAt(offset: number): Promise<string> {
    return (await this.bytesFrom(offset, false)).toString('latin1', 0, 1);
  }

  /** From `start` to the end of its line. */
  private async textAt(start: number, widen: boolean): Promise<string> {
    let text = '';
    while (start + text.length < this.file.size && text.length <= limits.indexLineBytes) {
      const offset = start + text.length;
      const rest = await this.bytesFrom(offset, widen);
      if (rest.length === 0) break;
      const end = rest.indexOf(NEWLINE);
      if (end >= 0) return text + rest.toString('latin1', 0, end);
      text += rest.toString('latin1');
    }
    throw endlessLine(this.header);
  }
}
