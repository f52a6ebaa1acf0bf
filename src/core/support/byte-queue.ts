/** Bytes that have arrived and are not yet parsed. Chunks are joined only when enough are there, so a drip costs no copying. */
export class ByteQueue {
  private chunks: Buffer[] = [];
  length = 0;

  push(chunk: Buffer): void {
    this.chunks.push(chunk);
    this.length += chunk.length;
  }

  /** The next `count` bytes, or `undefined` if fewer have arrived. */
  peek(count: number): Buffer | undefined {
    if (count > this.length) return undefined;
    if ((this.chunks[0]?.length ?? -1) < count) this.chunks = [Buffer.concat(this.chunks)];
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
