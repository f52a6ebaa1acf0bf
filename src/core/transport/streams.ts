/** Files that are too large to have in memory. */
import { throwIfCancelled, type Call } from '../support/cancellation';
import type { Backend } from './backend';

export const STREAM_CHUNK_BYTES = 4 * 1024 * 1024;

export async function* untilCancelled(chunks: AsyncIterable<Buffer>, signal?: AbortSignal): AsyncGenerator<Buffer> {
  throwIfCancelled(signal);
  for await (const chunk of chunks) {
    throwIfCancelled(signal);
    yield chunk;
  }
}

/** Joins small chunks, since each may cost a round trip. It gives at least one, which may be empty. */
async function* gathered(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  let [parts, size, hasGiven]: [Buffer[], number, boolean] = [[], 0, false];
  for await (const chunk of chunks) {
    parts.push(chunk);
    if ((size += chunk.length) < STREAM_CHUNK_BYTES) continue;
    yield parts.length === 1 ? chunk : Buffer.concat(parts);
    [parts, size, hasGiven] = [[], 0, true];
  }
  if (size > 0 || !hasGiven) yield Buffer.concat(parts);
}

export async function writeStream(
  backend: Backend,
  path: string,
  chunks: AsyncIterable<Buffer>,
  mode: number | undefined,
  call: Call,
): Promise<void> {
  throwIfCancelled(call.signal);
  if (backend.writeStream) return backend.writeStream(path, gathered(chunks), mode, call);
  let isFirst = true;
  for await (const chunk of gathered(chunks)) {
    await (isFirst ? backend.write(path, chunk, mode, call) : backend.append(path, chunk, call));
    isFirst = false;
  }
}
