/** Finds the places in a group where a block of bytes may have been before. */
import { release } from './release';

export const BLOCK = 16;
/** A larger text has only some of its blocks in the table. A match is then met later, and followed back to its start. */
const MOST_BLOCKS_OF_A_TEXT = 65_536;
/** What is compressed already has long stretches in common with another version, or nothing. */
const NOISE_STRIDE = 32 * BLOCK;
const NOISE_SAMPLES = 1024;
const LEAST_NOISE_BYTES = 16 * 1024;
/** The numbers of an entry: its block's hash and offset, and the entry before it in the same slot. */
export const [HASH, OFFSET, EARLIER, ENTRY] = [0, 1, 2, 3];

export function hashAt(view: DataView, at: number): number {
  let hash = Math.imul(view.getInt32(at, true), 0x9e3779b1);
  hash = Math.imul(hash ^ (hash >>> 15) ^ view.getInt32(at + 4, true), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 15) ^ view.getInt32(at + 8, true), 0xc2b2ae35);
  return Math.imul(hash ^ (hash >>> 15) ^ view.getInt32(at + 12, true), 0x9e3779b1);
}

/** Random samples take about 251 of the 256 values, and those of a text or a program far fewer. */
function looksRandom(view: DataView, start: number, length: number): boolean {
  const seen = new Set<number>();
  for (let sample = 0; sample < NOISE_SAMPLES; sample++)
    seen.add(view.getUint8(start + Math.floor((sample * length) / NOISE_SAMPLES)));
  return seen.size >= 244;
}

export class BlockTable {
  /** By a hash without its last `shift` bits, the latest entry. No entry is at 0. */
  latest = new Int32Array(2);
  shift = 31;
  entries = new Int32Array(0);
  private end = ENTRY;

  add(view: DataView, start: number, end: number): void {
    const length = end - start;
    const least = length >= LEAST_NOISE_BYTES && looksRandom(view, start, length) ? NOISE_STRIDE : BLOCK;
    const stride = Math.max(least, BLOCK * Math.ceil(length / BLOCK / MOST_BLOCKS_OF_A_TEXT));
    this.makeRoom(this.end + ENTRY * Math.ceil(length / stride));
    const { entries } = this;
    for (let at = start, previous = 0; at + BLOCK <= end; at += stride) {
      const hash = hashAt(view, at);
      // Of a run of equal blocks, the first gives the longest copy.
      if (hash === previous && at > start) continue;
      entries[this.end + HASH] = previous = hash;
      entries[this.end + OFFSET] = at;
      this.link(this.end);
      this.end += ENTRY;
    }
  }

  release(): void {
    release(this.latest, this.entries);
  }

  private link(entry: number): void {
    const slot = (this.entries[entry + HASH] ?? 0) >>> this.shift;
    this.entries[entry + EARLIER] = this.latest[slot] ?? 0;
    this.latest[slot] = entry;
  }

  private makeRoom(end: number): void {
    if (end <= this.entries.length) return;
    const shift = Math.clz32(Math.max(end / ENTRY, 128));
    const entries = new Int32Array(ENTRY * 2 ** (32 - shift));
    entries.set(this.entries);
    this.release();
    // With twice as many slots as entries, most searches for new bytes end at an empty one.
    [this.entries, this.latest, this.shift] = [entries, new Int32Array(2 ** (33 - shift)), shift - 1];
    for (let entry = ENTRY; entry < this.end; entry += ENTRY) this.link(entry);
  }
}
