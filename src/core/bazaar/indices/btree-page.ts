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

/** A leaf of which only the lines that are asked for are parsed. */
export class LeafLines {
  private readonly lines: readonly string[];

  constructor(
    bytes: Buffer,
    readonly page: number,
    private readonly header: Header,
  ) {
    this.lines = linesOf(bytes, page, 'leaf', header);
    if (this.lines.length === 0) throw damaged(header.name, `page ${page} is empty`);
    // A NUL ends each key, so lines sort as their keys do.
    checkOrder(this.lines, header);
  }

  /** A sound page in the wrong place must not pass for proof that a key is absent. */
  requireWithin(lowest: string, beyond: string | undefined): void {
    const keyOf = (line = ''): string => joinKey(splitLine(line, this.header).key);
    if (keyOf(this.lines[0]) < lowest || (beyond !== undefined && keyOf(this.lines.at(-1)) >= beyond))
      throw damaged(this.header.name, `page ${this.page} is out of place`);
  }

  get(key: string): IndexEntry | undefined {
    let [low, high] = [0, this.lines.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if ((this.lines[middle] ?? '') < key) low = middle + 1;
      else high = middle;
    }
    const line = this.lines[low];
    const entry = line?.startsWith(key) ? parseLine(line, this.header) : undefined;
    return entry && joinKey(entry.key) === key ? entry : undefined;
  }
}

function parseLine(line: string, header: Header): IndexEntry {
  const { key, middle, value } = splitLine(line, header);
  return {
    key,
    value,
    references: splitReferences(middle, header).map((list) => list.map((text) => parseKey(text, header))),
  };
}

export function parseLeaf(bytes: Buffer, page: number, header: Header): IndexEntry[] {
  const entries = linesOf(bytes, page, 'leaf', header).map((line) => parseLine(line, header));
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
