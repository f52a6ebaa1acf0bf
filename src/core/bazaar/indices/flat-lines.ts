// A flat index is a header, sorted lines, and an empty line. A reference is the byte offset of another line.
import { limits } from '../../support/limits';
import { damaged, type IndexEntry } from './graph-index';
import type { Header } from './header';
import { parseKey, splitLine, splitReferences, Tally } from './keys';

export const NEWLINE = 0x0a;

export interface FlatLine {
  readonly key: string[];
  /** The line is there only to be referred to, as for a parent in another pack. */
  readonly absent: boolean;
  readonly offsets: number[][];
  readonly value: string;
}

export function parseFlatLine(text: string, header: Header, size: number): FlatLine {
  const { key, middle, value } = splitLine(text, header);
  if (middle === 'a\0' && value === '') return { key, absent: true, offsets: [], value };
  if (!middle.startsWith('\0')) throw damaged(header.name, 'an entry is malformed');
  const offsets = splitReferences(middle.slice(1), header).map((list) =>
    list.map((digits) => {
      const offset = /^\d+$/.test(digits) ? Number(digits) : -1;
      if (offset < header.length || offset >= size - 1) throw strayReference(header);
      return offset;
    }),
  );
  return { key, absent: false, offsets, value };
}

export function strayReference(header: Header): Error {
  return damaged(header.name, 'a reference leads to no entry');
}

export function endlessLine(header: Header): Error {
  return damaged(header.name, 'a line does not end');
}

export function checkEnding(lastBytes: string, header: Header): void {
  if (lastBytes !== '\n\n') throw damaged(header.name, 'its end is missing');
}

/** The entries of a file in memory. */
export function* flatEntries(bytes: Buffer, header: Header): Generator<IndexEntry> {
  checkEnding(bytes.toString('latin1', bytes.length - 2), header);
  const textAt = (start: number): string => {
    const end = bytes.indexOf(NEWLINE, start);
    if (end - start > limits.indexLineBytes) throw endlessLine(header);
    return bytes.toString('latin1', start, end);
  };
  const keyAt = (start: number): string[] => {
    if (bytes[start - 1] !== NEWLINE) throw strayReference(header);
    // Only the key is read: thousands of references may lead to one long line.
    let end = start - 1;
    for (let element = 0; element < header.keyElements; element++) {
      end = bytes.indexOf(0, end + 1);
      if (end < 0 || end - start > limits.indexKeyBytes) throw strayReference(header);
    }
    return parseKey(bytes.toString('latin1', start, end), header);
  };

  const tally = new Tally(header);
  for (let start = header.length; start < bytes.length - 1;) {
    const text = textAt(start);
    start += text.length + 1;
    const { key, absent, offsets, value } = parseFlatLine(text, header, bytes.length);
    if (!absent) yield tally.add({ key, value, references: offsets.map((list) => list.map(keyAt)) });
  }
  tally.finish();
}
