/** Each chunk costs about 100 bytes of heap, however short it is. */
const LOOSE_CHUNKS = 1024;

/** Bytes that have arrived and are not yet parsed. Chunks are joined only when enough are there, so a drip costs no copying. */
export class ByteQueue {
  private chunks: Buffer[] = [];
  private loose = 0;
  length = 0;

  push(chunk: Buffer): void {
    this.chunks.push(chunk);
    this.length += chunk.length;
    if (++this.loose < LOOSE_CHUNKS) return;
    this.chunks.push(Buffer.concat(this.chunks.splice(-this.loose)));
    this.loose = 0;
  }

  /** All that has arrived, or its first `maxBytes`. */
  joined(maxBytes = this.length): Buffer {
    return Buffer.concat(this.chunks, Math.min(this.length, maxBytes));
  }

  /** The next `count` bytes, or `undefined` if fewer have arrived. */
  peek(count: number): Buffer | undefined {
    if (count > this.length) return undefined;
    if ((this.chunks[0]?.length ?? -1) < count) [this.chunks, this.loose] = [[this.joined()], 0];
    return this.chunks[0]?.subarray(0, count);
  }

  take(count: number): Buffer | undefined {
    const bytes = this.peek(count);
    if (!bytes || !this.chunks[0]) return undefined;
    this.chunks[0] = this.chunks[0].subarray(count);
    this.length -= count;
    return bytes;
  }
}
