/**
 * Fills one group. A delta may copy from any whole text or inserted bytes before it, so all of those are kept in one
 * table of blocks, which grows with the group. Libraries for deltas index one source for each target, and do not fit.
 */
import { BLOCK, BlockTable, EARLIER, HASH, hashAt, OFFSET } from './block-table';
import { closeGroup, DELTA, lengthBytes, LONGEST_COPY, WHOLE } from './groups';
import { release } from './release';

const LONGEST_INSERT = 0x7f;
const MOST_CANDIDATES = 6;
const LONG_ENOUGH = 4096;
/** After this many bytes without a match, the search starts to skip. */
const PATIENCE = 2048;
const LONGEST_SKIP = 2048;
const FIRST_ROOM = 4096;
const MOST_SPARE_ROOM = 4 * 1024 * 1024;

const viewOf = (bytes: Buffer): DataView => new DataView(bytes.buffer, bytes.byteOffset, bytes.length);

export class GroupBuilder {
  length = 0;
  private bytes = Buffer.alloc(0);
  private view = viewOf(this.bytes);
  private readonly table = new BlockTable();
  /** The starts and ends of what can be copied from, and is not yet in the table. */
  private sources: number[] = [];
  private delta = Buffer.alloc(0);
  private deltaLength = 0;
  private inserts: number[] = [];

  get content(): Buffer {
    return this.bytes.subarray(0, this.length);
  }

  /** Appends the text, unless the group has others and would grow past `most`. */
  add(text: Buffer, most: number): boolean {
    if (text.length === 0) return true;
    if (this.length > 0 && this.length >= most) return false;
    const isDelta = this.length > 0 && this.makeDelta(text);
    const body = isDelta ? this.delta.subarray(0, this.deltaLength) : text;
    const header = [isDelta ? DELTA : WHOLE, ...lengthBytes(body.length)];
    const start = this.length + header.length;
    if (this.length > 0 && start + body.length > most) return false;
    this.makeRoom(start + body.length);
    this.bytes.set(header, this.length);
    this.bytes.set(body, start);
    this.length = start + body.length;
    for (const offset of isDelta ? this.inserts : [0, body.length]) this.sources.push(start + offset);
    return true;
  }

  /** Gives the group as a record of a pack. The builder is of no use afterwards. */
  async close(): Promise<Buffer[]> {
    this.table.release();
    release(this.delta);
    const record = await closeGroup(this.content);
    release(this.bytes);
    return record;
  }

  private makeRoom(length: number): void {
    if (length <= this.bytes.length) return;
    const spare = Math.max(Math.min(length, MOST_SPARE_ROOM), this.length >> 2);
    const bytes = Buffer.allocUnsafe(Math.max(FIRST_ROOM, length + spare));
    bytes.set(this.content);
    release(this.bytes);
    [this.bytes, this.view] = [bytes, viewOf(bytes)];
  }

  /** Only once a delta is wanted, so a text that stays alone costs no table. */
  private index(): void {
    const { sources } = this;
    for (let at = 0; at < sources.length; at += 2) this.table.add(this.view, sources[at] ?? 0, sources[at + 1] ?? 0);
    this.sources = [];
  }

  /** Gives up at half the text's size: a whole text is a better source for those that follow. */
  private makeDelta(text: Buffer): boolean {
    this.index();
    const { bytes } = this;
    const { latest, entries, shift } = this.table;
    const target = viewOf(text);
    const most = text.length >>> 1;
    const room = most + (text.length >>> 6) + 64;
    if (this.delta.length < room) {
      release(this.delta);
      this.delta = Buffer.allocUnsafe(room);
    }
    const size = lengthBytes(text.length);
    this.delta.set(size);
    [this.deltaLength, this.inserts] = [size.length, []];

    let told = 0;
    for (let at = 0, misses = 0; at + BLOCK <= text.length;) {
      // No destructuring here: it costs more than the search.
      let from = 0;
      let ahead = 0;
      let behind = 0;
      const hash = hashAt(target, at);
      let entry = latest[hash >>> shift] ?? 0;
      for (let tries = 0; entry > 0 && tries < MOST_CANDIDATES && ahead < LONG_ENOUGH; tries++) {
        const candidate = entries[entry + HASH] === hash ? (entries[entry + OFFSET] ?? 0) : 0;
        entry = entries[entry + EARLIER] ?? 0;
        // To be better, it must also match where the best so far ends.
        if (candidate === 0 || (ahead > 0 && bytes[candidate + ahead - 1] !== text[at + ahead - 1])) continue;
        const same = this.matchAt(candidate, text, target, at);
        if (same < BLOCK) continue;
        let back = 0;
        while (back < at - told && back < candidate && bytes[candidate - back - 1] === text[at - back - 1]) back++;
        if (same + back <= ahead + behind) continue;
        from = candidate;
        ahead = same;
        behind = back;
      }
      if (ahead === 0) {
        // As many tries in a row as a block is long meet any long match, whose start is then found backwards.
        at += ++misses % BLOCK === 0 && at - told > PATIENCE ? Math.min((at - told) >>> 5, LONGEST_SKIP) : 1;
        if (this.deltaLength + at - told > most + PATIENCE + LONGEST_SKIP) return false;
        continue;
      }
      if (this.deltaLength + at - behind - told > most) return false;
      this.insert(text, told, at - behind);
      this.copy(from - behind, behind + ahead);
      told = at += ahead;
    }
    if (this.deltaLength + text.length - told > most) return false;
    this.insert(text, told, text.length);
    return true;
  }

  private matchAt(from: number, text: Buffer, target: DataView, at: number): number {
    const { bytes, view } = this;
    const most = Math.min(this.length - from, text.length - at);
    let same = 0;
    while (same + 4 <= most && view.getInt32(from + same, true) === target.getInt32(at + same, true)) {
      if ((same += 4) !== 512) continue;
      // A long match is quicker in native strides.
      for (let stride = 2048; stride >= 512;) {
        const end = same + stride;
        if (end <= most && bytes.compare(text, at + same, at + end, from + same, from + end) === 0)
          [same, stride] = [end, stride * 2];
        else stride >>>= 2;
      }
    }
    while (same < most && bytes[from + same] === text[at + same]) same++;
    return same;
  }

  private insert(text: Buffer, start: number, end: number): void {
    const { delta } = this;
    let out = this.deltaLength;
    for (let at = start; at < end;) {
      const length = Math.min(LONGEST_INSERT, end - at);
      delta[out++] = length;
      if (length >= BLOCK) this.inserts.push(out, out + length);
      for (const stop = at + length; at < stop;) delta[out++] = text[at++] ?? 0;
    }
    this.deltaLength = out;
  }

  private copy(start: number, total: number): void {
    const { delta } = this;
    for (let from = start; from < start + total; from += LONGEST_COPY) {
      const length = Math.min(LONGEST_COPY, start + total - from);
      let command = 0x80;
      let out = this.deltaLength + 1;
      for (let bit = 0; bit < 6; bit++) {
        const byte = (bit < 4 ? from >>> (8 * bit) : length >>> (8 * (bit - 4))) & 0xff;
        if (byte === 0) continue;
        command |= 1 << bit;
        delta[out++] = byte;
      }
      delta[this.deltaLength] = command;
      this.deltaLength = out;
    }
  }
}
