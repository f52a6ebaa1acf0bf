import { LockkeeperError } from '../../support/errors';
import { BTreeWriter } from './btree-writer';
import { FlatWriter } from './flat-writer';
import type { IndexEntry, IndexFormat, IndexShape, IndexWriter } from './graph-index';

const NAME_ENTRY_BYTES = 1024;

export function createIndexWriter(format: IndexFormat, shape: IndexShape, { isTemporary = false } = {}): IndexWriter {
  return format === 'btree' ? new BTreeWriter(shape, isTemporary) : new FlatWriter(shape);
}

/** A whole file. The entries are in key order. */
export function formatIndex(format: IndexFormat, shape: IndexShape, entries: Iterable<IndexEntry>): Buffer {
  const writer = createIndexWriter(format, shape);
  for (const entry of entries) writer.add(entry);
  return Buffer.concat([...writer.finish()]);
}

/** Writes an index with one key element and no references, as `pack-names` is. Entries may come in any order. */
export function formatNameIndex(format: IndexFormat, entries: readonly { key: string; value: string }[]): Buffer {
  const sorted = [...entries].sort((a, b) => (a.key < b.key ? -1 : 1));
  for (const [place, { key, value }] of sorted.entries()) {
    const isLegal = /^[^\0\t-\r \u0100-\uffff]+$/.test(key) && /^[^\0\n\u0100-\uffff]*$/.test(value);
    if (isLegal && key.length + value.length <= NAME_ENTRY_BYTES && key !== sorted[place - 1]?.key) continue;
    throw new LockkeeperError(
      'damaged',
      'A name is repeated or malformed, so the index was not written. Use brz check.',
    );
  }
  return formatIndex(
    format,
    { referenceLists: 0, keyElements: 1 },
    sorted.map(({ key, value }) => ({ key: [key], value, references: [] })),
  );
}
