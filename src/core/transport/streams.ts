/** Files that are too large to have in memory. */
import { throwIfCancelled, type Call } from '../support/cancellation';
import type { Backend } from './backend';

export const STREAM_CHUNK_BYTES = 4 * 1024 * 1024;

/** Joins small chunks, since each may cost a round trip. */
async function* gathered(chunks: AsyncIterable<Buffer>, { signal }: Call): AsyncGenerator<Buffer, undefined> {
  let [parts, size]: [Buffer[], number] = [[], 0];
  for await (const chunk of chunks) {
    throwIfCancelled(signal);
    parts.push(chunk);
    if ((size += chunk.length) < STREAM_CHUNK_BYTES) continue;
    yield parts.length === 1 ? chunk : Buffer.concat(parts);
    [parts, size] = [[], 0];
  }
  if (size > 0) yield Buffer.concat(parts);
}

export async function writeStream(
  backend: Backend,
  path: string,
  chunks: AsyncIterable<Buffer>,
  mode: number | undefined,
  call: Call,
): Promise<void> {
  throwIfCancelled(call.signal);
  const source = gathered(chunks, call);
  const { value: first = Buffer.alloc(0) } = await source.next();
  const { value: second } = await source.next();
  if (!second) return backend.write(path, first, mode, call);
  const all = (async function* () {
    yield* [first, second];
    yield* source;
  })();
  if (backend.writeStream) return backend.writeStream(path, all, mode, call);
  await backend.write(path, Buffer.alloc(0), mode, call);
  for await (const chunk of all) await backend.append(path, chunk, call);
}
