/** Data under RFC 2228's PROT S or P: tokens, each behind its length in four bytes. An empty block ends the file. */
import type { Socket } from 'node:net';
import { ByteQueue } from '../../support/byte-queue';
import { LockkeeperError } from '../../support/errors';
import type { Watchdog } from '../watchdog';
import { blocksOf, type Content } from './content';

export interface DataProtection {
  /** The most that one token of ours may carry. */
  readonly blockBytes: number;
  readonly maxTokenBytes: number;
  wrap(block: Buffer): Promise<Buffer>;
  unwrap(token: Buffer): Promise<Buffer>;
  /** Notes a failed integrity check, and gives the error for it. */
  distrust(what: string): LockkeeperError;
}

const LENGTH_BYTES = 4;

export async function* protectedBlocks(protection: DataProtection, content: Content): AsyncGenerator<Buffer> {
  const protect = async (block: Buffer): Promise<Buffer> => {
    const token = await protection.wrap(block);
    const length = Buffer.alloc(LENGTH_BYTES);
    length.writeUInt32BE(token.length);
    return Buffer.concat([length, token]);
  };
  for await (const block of blocksOf(content, protection.blockBytes)) yield await protect(block);
  yield await protect(Buffer.alloc(0));
}

/** Reads to the signed end of the file, to the end of the stream, or until it has more than `maxBytes`. */
export async function readProtected(
  protection: DataProtection,
  socket: Socket,
  maxBytes: number,
  watchdog: Watchdog,
): Promise<{ data: Buffer; isWhole: boolean }> {
  const blocks = new ByteQueue();
  const pending = new ByteQueue();
  try {
    for await (const chunk of socket as AsyncIterable<Buffer>) {
      watchdog.progress(chunk.length);
      pending.push(chunk);
      for (let header = pending.peek(LENGTH_BYTES); header; header = pending.peek(LENGTH_BYTES)) {
        const length = header.readUInt32BE();
        if (length === 0 || length > protection.maxTokenBytes)
          throw protection.distrust('sent data that is not in signed blocks');
        const framed = pending.take(LENGTH_BYTES + length);
        if (!framed) break;
        const block = await protection.unwrap(framed.subarray(LENGTH_BYTES));
        blocks.push(block);
        if (block.length === 0 || blocks.length > maxBytes)
          return { data: blocks.joined(), isWhole: block.length === 0 };
      }
    }
  } catch (error) {
    // After a socket's failure, the server's reply says why.
    if (error instanceof LockkeeperError) throw error;
  }
  return { data: blocks.joined(), isWhole: false };
}
