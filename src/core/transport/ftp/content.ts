/** What an upload sends. */
import { mkdtemp, open, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { translate } from '../../machine/files';
import { STREAM_CHUNK_BYTES } from '../streams';

/** A function gives the chunks from the start each time, since an upload may be tried again. */
export type Content = Buffer | (() => AsyncIterable<Buffer>);

/** None is empty. */
export async function* blocksOf(content: Content, size: number): AsyncGenerator<Buffer> {
  for await (const chunk of typeof content === 'function' ? content() : [content])
    for (let offset = 0; offset < chunk.length; offset += size) yield chunk.subarray(offset, offset + size);
}

/**
 * Gathers the chunks in a private file first. They may come from the same server, and an upload that waited for them
 * would keep the connection that they need.
 */
export async function spooled(chunks: AsyncIterable<Buffer>, use: (content: Content) => Promise<void>): Promise<void> {
  const named = (error: unknown): never => {
    throw translate(error, tmpdir());
  };
  const folder = await mkdtemp(join(tmpdir(), 'lockkeeper-')).catch(named);
  const remove = (): Promise<void> => rm(folder, { recursive: true, force: true }).catch(() => undefined);
  // Where an open file can lose its name, not even a kill leaves it behind.
  const file = await open(join(folder, 'upload'), 'wx+', 0o600).catch(named).finally(remove);
  try {
    for await (const chunk of chunks) await file.appendFile(chunk).catch(named);
    await use(async function* () {
      for (let position = 0; ;) {
        const { buffer, bytesRead } = await file.read({ buffer: Buffer.allocUnsafe(STREAM_CHUNK_BYTES), position });
        if (bytesRead === 0) return;
        position += bytesRead;
        yield buffer.subarray(0, bytesRead);
      }
    });
  } finally {
    await file.close();
    await remove();
  }
}
