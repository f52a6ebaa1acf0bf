/**
 * Fills one group. A delta may copy from any whole text or inserted bytes before it, so all of those are kept in one
 * table of blocks, which grows with the group. Libraries for deltas index one source for each target, and do not fit.
 */
import { DELTA, lengthBytes, LONGEST_COPY, WHOLE } from './groups';

const BLOCK = 16;
const LONGEST_INSERT = 0x7f;
const MOST_CANDIDATES = 12;
const LONG_ENOUGH = 4096;
/** After this many bytes without a match, the search starts to skip. */
const PATIENCE = 2048;
const LONGEST_SKIP = 2048;
const FIRST_ROOM = 4096;
const MOST_SPARE_ROOM = 4 * 1024 * 1024;

const viewOf = (bytes: Buffer): DataView => new DataView(bytes.buffer, bytes.byteOffset, bytes.length);

function hashAt(view: DataView, at: number): number {
  let hash = Math.imul(view.getInt32(at, true), 0x9e3779b1);
  hash = Math.imul(hash ^ (hash >>> 15) ^ view.getInt32(at + 4, true), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 15) ^ view.getInt32(at + 8, true), 0xc2b2ae35);
  return Math.imul(hash ^ (hash >>> 15) ^ view.getInt32(at + 12, true), 0x9e3779b1);
}

export class GroupBuilder {
  length = 0;
  private bytes = Buffer.alloc(0);
  private view = viewOf(this.bytes);
  /** By hash, the offset of the latest block. No block is at 0. */
  private latest = new Int32Array(0);
  /** By a block's offset over `BLOCK`, the one before it with the same hash. */
  private earlier = new Int32Array(0);
  private shift = 0;
  /** The starts and ends of what can be copied from, and how many of those numbers are in the table. */
  private readonly sources: number[] = [];
  private indexed = 0;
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

  private makeRoom(length: number): void {
    if (length <= this.bytes.length) return;
    const spare = Math.max(Math.min(length, MOST_SPARE_ROOM), this.length >> 2);
    const bytes = Buffer.allocUnsafe(Math.max(FIRST_ROOM, length + spare));
    bytes.set(this.content);
    [this.bytes, this.view] = [bytes, viewOf(bytes)];
  }

  /** Only once a delta is wanted, so a text that stays alone costs no table. */
  private index(): void {
    const blocks = Math.ceil(this.bytes.length / BLOCK);
    if (blocks > 2 * this.latest.length) {
      this.shift = Math.clz32(blocks);
      [this.latest, this.indexed] = [new Int32Array(2 ** (32 - this.shift)), 0];
    }
    if (blocks > this.earlier.length) {
      const earlier = new Int32Array(blocks);
      earlier.set(this.earlier);
      this.earlier = earlier;
    }
    const { sources, latest, earlier, view, shift } = this;
    for (; this.indexed < sources.length; this.indexed += 2) {
      const last = (sources[this.indexed + 1] ?? 0) - BLOCK;
      for (let at = sources[this.indexed] ?? 0, previous = -1; at <= last; at += BLOCK) {
        const slot = hashAt(view, at) >>> shift;
        // Of a run of equal blocks, the first gives the longest copy.
        if (slot === previous) continue;
        earlier[at >>> 4] = latest[slot] ?? 0;
        latest[slot] = at;
        previous = slot;
      }
    }
  }

  /** Gives up at half the text's size: a whole text is a better source for those that follow. */
  private makeDelta(text: Buffer): boolean {
    this.index();
    const { bytes, view, latest, earlier, shift } = this;
    const [target, most] = [viewOf(text), text.length >>> 1];
    const room = most + (text.length >>> 6) + 64;
    if (this.delta.length < room) this.delta = Buffer.allocUnsafe(room);
    const size = lengthBytes(text.length);
    this.delta.set(size);
    [this.deltaLength, this.inserts] = [size.length, []];

    let told = 0;
    for (let at = 0, misses = 0; at + BLOCK <= text.length;) {
      let [from, ahead, behind] = [0, 0, 0];
      let candidate = latest[hashAt(target, at) >>> shift] ?? 0;
      for (let tries = 0; candidate > 0 && tries < MOST_CANDIDATES && ahead < LONG_ENOUGH; tries++) {
        const same = view.getInt32(candidate) === target.getInt32(at) ? this.matchAt(candidate, text, target, at) : 0;
        if (same >= BLOCK) {
          let back = 0;
          while (back < at - told && back < candidate && bytes[candidate - back - 1] === text[at - back - 1]) back++;
          if (same + back > ahead + behind) [from, ahead, behind] = [candidate, same, back];
        }
        candidate = earlier[candidate >>> 4] ?? 0;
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
      let [command, out] = [0x80, this.deltaLength + 1];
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
