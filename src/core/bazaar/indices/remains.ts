// What can still be read of a damaged index. Its own header is not trusted.
import { hasCode } from '../../support/errors';
import { parseLeaf } from './btree-page';
import { parseFlatLine } from './flat-lines';
import { PAGE_BYTES, type IndexEntry, type IndexFormat, type IndexShape } from './graph-index';
import { formatHeader, type Header } from './header';
import { splitLine } from './keys';

const ZLIB_START = 0x78;
const HEADER_BYTES = 256;

/** The entries of its sound pages or lines. A flat index has no checksum, so its entries may be wrong. */
export function readableEntries(bytes: Buffer, format: IndexFormat, shape: IndexShape): IndexEntry[] {
  const length = formatHeader(format, shape, 0).length;
  const header = { ...shape, name: '', format, keyCount: 0, levelStarts: [], length };
  return format === 'btree' ? inLeaves(bytes, header) : inLines(bytes, header);
}

function orNone(read: () => IndexEntry[]): IndexEntry[] {
  try {
    return read();
  } catch (error) {
    if (hasCode(error, 'damaged')) return [];
    throw error;
  }
}

function inLeaves(bytes: Buffer, header: Header): IndexEntry[] {
  const starts = [...bytes.subarray(0, HEADER_BYTES)].flatMap((byte, at) => (byte === ZLIB_START ? at : []));
  for (let start = PAGE_BYTES; start < bytes.length; start += PAGE_BYTES) starts.push(start);
  return starts.flatMap((start) =>
    orNone(() => parseLeaf(bytes.subarray(start, start - (start % PAGE_BYTES) + PAGE_BYTES), 1, header)),
  );
}

function inLines(bytes: Buffer, header: Header): IndexEntry[] {
  const lines = new Map<number, string>();
  for (const { index, 0: line } of bytes.toString('latin1').matchAll(/[^\n]+(?=\n)/g)) lines.set(index, line);
  const keyAt = (offset: number): string[] => splitLine(lines.get(offset) ?? '', header).key;
  return [...lines.values()].flatMap((line) =>
    orNone(() => {
      const { key, absent, offsets, value } = parseFlatLine(line, header, Infinity);
      return absent ? [] : [{ key, value, references: offsets.map((list) => list.map(keyAt)) }];
    }),
  );
}
