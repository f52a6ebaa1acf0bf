// The index files of a pack repository, in both formats, read without fetching more of them than is needed.
import { limits } from '../../support/limits';
import type { Transport } from '../../transport/transport';
import { btreeEntries, BTreeIndex } from './btree-index';
import { FlatIndex } from './flat-index';
import { flatEntries } from './flat-lines';
import { damaged, tooLarge, type GraphIndex, type IndexEntry, type IndexFormat } from './graph-index';
import { parseHeader } from './header';
import type { PageCache } from './page-cache';
import { PagedFile } from './paged-file';

export { joinKey, type GraphIndex, type IndexEntry, type IndexFormat, type IndexShape } from './graph-index';
export { formatLine } from './keys';
export { mergeIndices, type Holding } from './merge';
export { DamagedIndex } from './graph-index';
export { PageCache } from './page-cache';
export { TAKEN } from './graph-index';
export { readableEntries } from './remains';
export { createIndexWriter, formatIndex, formatNameIndex } from './writing';

/** About what a string costs in memory beyond its characters. */
const STRING_OVERHEAD = 64;
/** Twice what the header of the deepest real index takes. */
const HEADER_BYTES = 256;
/** Indices with more keys than this cost several reads each, and rarely have a tip, so they are searched last. */
const SMALL_INDEX_KEYS = 5000;

/** Costs one request, for the first page or for all of a small file. A file shorter than `size` is `damaged`. */
export async function openIndex(
  transport: Transport,
  path: string,
  size: number,
  cache: PageCache,
): Promise<GraphIndex> {
  const file = new PagedFile(transport, path, size, cache);
  if (!Number.isSafeInteger(size) || size < 0) throw damaged(file.name, 'its size on record is impossible');
  const header = parseHeader(size === 0 ? Buffer.alloc(0) : await file.page(0, true), size, file.name);
  return header.format === 'btree' ? new BTreeIndex(file, header) : new FlatIndex(file, header);
}

export async function isInIndices(key: readonly string[], indices: readonly GraphIndex[]): Promise<boolean> {
  for (const isSmall of [true, false]) {
    const found = await Promise.all(
      indices.filter(({ keyCount }) => keyCount <= SMALL_INDEX_KEYS === isSmall).map((index) => index.get(key)),
    );
    if (found.some((entry) => entry !== undefined)) return true;
  }
  return false;
}

/** Fails with `damaged` unless the file starts with a header that fits its size. */
export async function requireHeader(transport: Transport, path: string, size: number): Promise<void> {
  const [start = Buffer.alloc(0)] = await transport.readRanges(path, [
    { offset: 0, length: Math.min(size, HEADER_BYTES) },
  ]);
  parseHeader(start, size, transport.urlOf(path));
}

/** Reads a whole file that is in memory. `name` is for messages. */
export function parseIndex(bytes: Buffer, name: string): { format: IndexFormat; entries: IndexEntry[] } {
  const header = parseHeader(bytes, bytes.length, name);
  const entries: IndexEntry[] = [];
  // Compression and references let a small file stand for a great deal.
  let memory = 0;
  for (const entry of (header.format === 'btree' ? btreeEntries : flatEntries)(bytes, header)) {
    for (const text of [entry.value, ...entry.key, ...entry.references.flat(2)])
      memory += text.length + STRING_OVERHEAD;
    if (memory > limits.wholeIndexBytes) throw tooLarge(name);
    entries.push(entry);
  }
  return { format: header.format, entries };
}
