/** Many strings and numbers outside the heap, where each would take several times its size. */
import { crc32 } from 'node:zlib';

const CHUNK_BYTES = 1024 * 1024;

export class Numbers {
  length = 0;
  private all = new Uint32Array(64);

  at(position: number): number {
    return this.all[position] ?? 0;
  }

  set(position: number, number: number): void {
    this.all[position] = number;
  }

  push(number: number): number {
    if (this.length === this.all.length) {
      const all = new Uint32Array(2 * this.length);
      all.set(this.all);
      this.all = all;
    }
    this.all[this.length] = number;
    return this.length++;
  }
}

/** Short latin1 strings, numbered as they are added. */
export class Strings {
  private readonly chunks: Buffer[] = [];
  private readonly starts = new Numbers();
  private readonly lengths = new Numbers();
  private end = 0;

  get count(): number {
    return this.starts.length;
  }

  add(text: string): number {
    if (this.end + text.length >= this.chunks.length * CHUNK_BYTES)
      this.end = (this.chunks.push(Buffer.allocUnsafeSlow(Math.max(CHUNK_BYTES, text.length))) - 1) * CHUNK_BYTES;
    this.chunks.at(-1)?.write(text, this.end % CHUNK_BYTES, 'latin1');
    this.starts.push(this.end);
    this.end += text.length;
    return this.lengths.push(text.length);
  }

  lengthOf(number: number): number {
    return this.lengths.at(number);
  }

  at(number: number): string {
    const chunk = this.chunks[Math.floor(this.starts.at(number) / CHUNK_BYTES)];
    const start = this.starts.at(number) % CHUNK_BYTES;
    return chunk?.toString('latin1', start, start + this.lengthOf(number)) ?? '';
  }
}

/** Keeps each key once. */
export class KeyTable extends Strings {
  private readonly hashes = new Numbers();
  /** A key's number, plus one, at its hash or in the next free slot. */
  private slots = new Uint32Array(64);

  /** A new key gets the next number. */
  numberOf(key: string): number {
    const hash = crc32(key);
    const slot = this.slotOf(hash, (number) => this.hashes.at(number) === hash && this.at(number) === key);
    const known = this.slots[slot];
    if (known) return known - 1;
    this.hashes.push(hash);
    this.slots[slot] = this.add(key) + 1;
    if (2 * this.count > this.slots.length) {
      this.slots = new Uint32Array(2 * this.slots.length);
      for (let number = 0; number < this.count; number++)
        this.slots[this.slotOf(this.hashes.at(number), () => false)] = number + 1;
    }
    return this.count - 1;
  }

  private slotOf(hash: number, isIt: (number: number) => boolean): number {
    const mask = this.slots.length - 1;
    let slot = hash & mask;
    for (let taken; (taken = this.slots[slot]) && !isIt(taken - 1);) slot = (slot + 1) & mask;
    return slot;
  }
}
