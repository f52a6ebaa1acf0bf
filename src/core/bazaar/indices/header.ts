import { limits } from '../../support/limits';
import { damaged, PAGE_BYTES, type IndexFormat, type IndexShape } from './graph-index';

const SIGNATURES = { btree: 'B+Tree Graph Index 2\n', flat: 'Bazaar Graph Index 1\n' } as const;

export interface Header extends IndexShape {
  /** What to call the index in a message. */
  readonly name: string;
  readonly format: IndexFormat;
  readonly keyCount: number;
  /** The first page of each level from the root down, then the page count. A flat index is one level. */
  readonly levelStarts: readonly number[];
  /** In bytes. */
  readonly length: number;
}

const COUNTS = /^node_ref_lists=(\d+)\nkey_elements=(\d+)\nlen=(\d+)\n/;
const LEVELS = /^row_lengths=(\d+(?:,\d+)*)?\n/;

/** The lines that both formats start with. */
export function formatHeader(
  format: IndexFormat,
  { referenceLists, keyElements }: IndexShape,
  keyCount: number,
): string {
  return `${SIGNATURES[format]}node_ref_lists=${referenceLists}\nkey_elements=${keyElements}\nlen=${keyCount}\n`;
}

/** Reads the header from the start of a file of `size` bytes, and checks that the two fit. */
export function parseHeader(start: Buffer, size: number, name: string): Header {
  const text = start.toString('latin1', 0, PAGE_BYTES);
  if (size === 0) throw damaged(name, 'it is empty');
  if (/^\0+$/.test(text)) throw damaged(name, 'it starts with nothing but NUL bytes');
  const format = (['btree', 'flat'] as const).find((candidate) => text.startsWith(SIGNATURES[candidate]));
  if (!format) throw damaged(name, 'it does not start as an index does');

  const counts = COUNTS.exec(text.slice(SIGNATURES[format].length));
  if (!counts) throw damaged(name, 'its header is unreadable');
  const [referenceLists, keyElements, keyCount] = [Number(counts[1]), Number(counts[2]), Number(counts[3])];
  if (
    keyElements < 1 ||
    Math.max(keyElements, referenceLists) > limits.indexDimensions ||
    keyCount > limits.indexKeys
  ) {
    throw damaged(name, 'its header has impossible counts');
  }
  const length = SIGNATURES[format].length + counts[0].length;
  const header = {
    name,
    format,
    referenceLists,
    keyElements,
    keyCount,
    length,
    levelStarts: [0, Math.ceil(size / PAGE_BYTES)],
  };
  if (format === 'btree') return withLevels(header, text, size);
  // The shortest line is a key of one byte and four separators, and an empty line ends the file.
  if (length + 5 * keyCount + 1 > size) throw damaged(name, 'it is too short for the keys that its header counts');
  return header;
}

function withLevels(header: Header, text: string, size: number): Header {
  const line = LEVELS.exec(text.slice(header.length));
  if (!line) throw damaged(header.name, 'its header is unreadable');
  const length = header.length + line[0].length;
  const levels = line[1]?.split(',').map(Number) ?? [];
  const levelStarts = [0];
  let pages = 0;
  for (const level of levels) levelStarts.push((pages += level));

  const isTree = levels.every((level, depth) => (depth === 0 ? level === 1 : level >= (levels[depth - 1] ?? 0)));
  const leaves = levels.at(-1) ?? 0;
  const mostKeys = (leaves * limits.indexPageBytes) / 4;
  if (!isTree || levels.length > limits.indexDimensions || header.keyCount < leaves || header.keyCount > mostKeys) {
    throw damaged(header.name, 'its header has impossible counts');
  }
  const fits = pages === 0 ? size === length : size > length && pages === Math.ceil(size / PAGE_BYTES);
  if (!fits) throw damaged(header.name, 'its size does not match its header');
  return { ...header, length, levelStarts };
}
