// The header and the upper levels come first in the file and depend on the leaves, so those wait until they are taken.
import { deflateSync } from 'node:zlib';
import { LockkeeperError } from '../../support/errors';
import { joinKey, PAGE_BYTES, TAKEN, type IndexEntry, type IndexShape, type IndexWriter } from './graph-index';
import { formatHeader } from './header';
import { detached, formatLine } from './keys';

/** The first page of any level may turn out to be the root, which shares its place with the header. */
const HEADER_ROOM = 120;
/** Keys that compress very well must not make a page that is costly to read. */
const MOST_TEXT = 16 * PAGE_BYTES;
/** A page this full is not worth compressing again. */
const FULL_ENOUGH = 0.9;
const AIM = 0.97;

interface Page {
  readonly firstKey: string;
  /** Absent once it has been taken. */
  bytes?: Buffer;
}

interface Item {
  readonly key: string;
  readonly line: string;
}

export class BTreeWriter implements IndexWriter {
  private readonly leaves: Level;
  private count = 0;
  private taken = 0;

  /** @param isTemporary The file is soon deleted, so speed counts for more than size. */
  constructor(
    private readonly shape: IndexShape,
    isTemporary: boolean,
  ) {
    this.leaves = new Level((lines) => `type=leaf\n${lines.join('')}`, isTemporary ? 1 : 6);
  }

  add(entry: IndexEntry): void {
    this.leaves.add({ key: joinKey(entry.key), line: formatLine(entry) });
    this.count++;
  }

  takePages(least: number): Buffer | undefined {
    // The latest page stays, since the last of the file is not padded.
    const count = this.leaves.pages.length - 1 - this.taken;
    if (count * PAGE_BYTES < least) return undefined;
    const bytes = Buffer.alloc(count * PAGE_BYTES);
    for (const [position, page] of this.leaves.pages.slice(this.taken, -1).entries()) {
      page.bytes?.copy(bytes, position * PAGE_BYTES);
      page.bytes = undefined;
    }
    this.taken += count;
    return bytes;
  }

  *finish(): Generator<Buffer> {
    let pages = this.leaves.finish();
    const levels = pages.length > 0 ? [pages] : [];
    while (pages.length > 1) {
      // A page's first child needs no separator.
      const above = new Level((lines, first) => `type=internal\noffset=${first}\n${lines.slice(1).join('')}`);
      for (const { firstKey } of pages) above.add({ key: firstKey, line: `${firstKey}\n` });
      if (above.finish().length === pages.length) throw entryTooLarge();
      levels.unshift((pages = above.finish()));
    }
    const header = `${formatHeader('btree', this.shape, this.count)}row_lengths=${levels.map(({ length }) => length).join()}\n`;
    const [root = Buffer.alloc(0), ...others] = levels.flat().map(({ bytes }) => bytes);
    const first = Buffer.concat([Buffer.from(header), root]);
    if (first.length > PAGE_BYTES) throw entryTooLarge();
    const all = [first, ...others];
    for (const [position, page] of all.entries()) {
      // Every page but the last is padded with NULs.
      if (page) yield position < others.length ? Buffer.concat([page], PAGE_BYTES) : page;
      else if (all[position - 1]) yield TAKEN;
    }
  }
}

/** Cuts one level into pages. How well the last page compressed says how much to try for the next. */
class Level {
  readonly pages: Page[] = [];
  private readonly waiting: Item[] = [];
  private waitingText = 0;
  private placed = 0;
  private ratio = 3;

  constructor(
    private readonly textOf: (lines: string[], first: number) => string,
    private readonly level = 6,
  ) {}

  add(item: Item): void {
    this.waiting.push(item);
    this.waitingText += item.line.length;
    while (this.waitingText > MOST_TEXT) this.cutPage();
  }

  finish(): Page[] {
    while (this.waiting.length > 0) this.cutPage();
    return this.pages;
  }

  private cutPage(): void {
    const room = PAGE_BYTES - (this.pages.length === 0 ? HEADER_ROOM : 0);
    let [fits, most] = [0, this.countWithin(MOST_TEXT)];
    let bytes: Buffer | undefined;
    for (let tries = 0; fits < most && (bytes?.length ?? 0) < FULL_ENOUGH * room; tries++) {
      const guess = tries < 3 ? this.countWithin(AIM * room * this.ratio) : Math.ceil((fits + most) / 2);
      const count = Math.min(Math.max(guess, fits + 1), most);
      const lines = this.waiting.slice(0, count).map(({ line }) => line);
      const text = Buffer.from(this.textOf(lines, this.placed), 'latin1');
      const compressed = deflateSync(text, { level: this.level, chunkSize: 1.5 * PAGE_BYTES });
      this.ratio = text.length / compressed.length;
      if (compressed.length <= room) [fits, bytes] = [count, compressed];
      else most = count - 1;
    }
    const taken = this.waiting.splice(0, fits);
    if (!bytes || !taken[0]) throw entryTooLarge();
    // A copy, since zlib's result is a slice of a larger buffer.
    const copy = Buffer.allocUnsafeSlow(bytes.length);
    bytes.copy(copy);
    this.pages.push({ firstKey: detached(taken[0].key), bytes: copy });
    this.placed += fits;
    for (const { line } of taken) this.waitingText -= line.length;
  }

  /** At least one. */
  private countWithin(text: number): number {
    let sum = 0;
    const beyond = this.waiting.findIndex(({ line }) => (sum += line.length) > text);
    return beyond < 0 ? this.waiting.length : Math.max(beyond, 1);
  }
}

function entryTooLarge(): LockkeeperError {
  return new LockkeeperError('too-large', 'An entry is too large for a page of an index. Use "brz pack".');
}
