// A page is zlib data, padded with NULs. The first page comes after the header, which counts towards its size.
import { inflateSync } from 'node:zlib';
import { limits } from '../../support/limits';
import { damaged, joinKey, type IndexEntry } from './graph-index';
import type { Header } from './header';
import { parseKey, splitLine, splitReferences } from './keys';

export interface InternalPage {
  /** The first child's place within the next level. */
  readonly firstChild: number;
  /** Joined keys: the first key of each child after the first. */
  readonly separators: readonly string[];
}

export function parseLeaf(bytes: Buffer, page: number, header: Header): IndexEntry[] {
  const entries = linesOf(bytes, page, 'leaf', header).map((line) => {
    const { key, middle, value } = splitLine(line, header);
    return {
      key,
      value,
      references: splitReferences(middle, header).map((list) => list.map((text) => parseKey(text, header))),
    };
  });
  if (entries.length === 0) throw damaged(header.name, `page ${page} is empty`);
  checkOrder(
    entries.map((entry) => joinKey(entry.key)),
    header,
  );
  return entries;
}

export function parseInternal(bytes: Buffer, page: number, header: Header): InternalPage {
  const [first = '', ...lines] = linesOf(bytes, page, 'internal', header);
  const offset = /^offset=(\d+)$/.exec(first);
  if (!offset) throw damaged(header.name, `page ${page} does not say where its children are`);
  const separators = lines.map((line) => joinKey(parseKey(line, header)));
  checkOrder(separators, header);
  return { firstChild: Number(offset[1]), separators };
}

function linesOf(bytes: Buffer, page: number, type: string, header: Header): string[] {
  let text: string;
  try {
    text = inflateSync(bytes.subarray(page === 0 ? header.length : 0), {
      maxOutputLength: limits.indexPageBytes,
    }).toString('latin1');
  } catch {
    throw damaged(header.name, `page ${page} cannot be decompressed`);
  }
  const [first, ...lines] = text.split('\n');
  if (first !== `type=${type}` || lines.pop() !== '')
    throw damaged(header.name, `page ${page} is not a whole ${type} page`);
  return lines;
}

function checkOrder(keys: readonly string[], header: Header): void {
  if (keys.some((key, place) => key <= (keys[place - 1] ?? '')))
    throw damaged(header.name, 'its keys are out of order');
}
