import { deflateSync } from 'node:zlib';
import { LockkeeperError } from '../../support/errors';
import { limits } from '../../support/limits';
import { PAGE_BYTES, type IndexFormat } from './graph-index';
import { SIGNATURES } from './header';

/** Any page may turn out to be the root, which shares its place with the header. */
const PAGE_ROOM = PAGE_BYTES - 120;
/** Small enough that two always fit a page, so that every level is narrower than the one below. */
const ENTRY_BYTES = 1024;
const LINES_PER_PAGE = Math.floor(limits.indexPageBytes / ENTRY_BYTES / 2);

interface Page {
  readonly firstKey: string;
  readonly bytes: Buffer;
}

export function formatEmptyIndex(format: IndexFormat, referenceLists: number, keyElements: number): Buffer {
  const end = format === 'flat' ? '' : 'row_lengths=';
  return Buffer.from(
    `${SIGNATURES[format]}node_ref_lists=${referenceLists}\nkey_elements=${keyElements}\nlen=0\n${end}\n`,
  );
}

/** Writes an index with one key element and no references, as `pack-names` is. Entries may come in any order. */
export function formatNameIndex(format: IndexFormat, entries: readonly { key: string; value: string }[]): Buffer {
  const sorted = [...entries].sort((a, b) => (a.key < b.key ? -1 : 1));
  for (const [place, { key, value }] of sorted.entries()) {
    const isLegal = /^[^\0\t-\r \u0100-\uffff]+$/.test(key) && /^[^\0\n\u0100-\uffff]*$/.test(value);
    if (isLegal && key.length + value.length <= ENTRY_BYTES && key !== sorted[place - 1]?.key) continue;
    throw new LockkeeperError(
      'damaged',
      'A name is repeated or malformed, so the index was not written. Use brz check.',
    );
  }
  const header = `${SIGNATURES[format]}node_ref_lists=0\nkey_elements=1\nlen=${sorted.length}\n`;
  if (format === 'flat')
    return Buffer.from(`${header}${sorted.map(({ key, value }) => `${key}\0\0\0${value}\n`).join('')}\n`, 'latin1');

  const lines = sorted.map(({ key, value }) => `${key}\0\0${value}\n`);
  let level = fillPages(
    sorted.map(({ key }) => key),
    (start, end) => `type=leaf\n${lines.slice(start, end).join('')}`,
  );
  const levels = level.length > 0 ? [level] : [];
  while (level.length > 1) {
    const keys = level.map((page) => page.firstKey);
    level = fillPages(keys, (start, end) =>
      ['type=internal', `offset=${start}`, ...keys.slice(start + 1, end), ''].join('\n'),
    );
    levels.unshift(level);
  }
  const start = Buffer.from(`${header}row_lengths=${levels.map((pages) => pages.length).join(',')}\n`);
  const [root = Buffer.alloc(0), ...others] = levels.flat().map((page) => page.bytes);
  const pages = [Buffer.concat([start, root]), ...others];
  // Every page but the last is padded with NULs.
  return Buffer.concat(pages.map((page, place) => (place < others.length ? Buffer.concat([page], PAGE_BYTES) : page)));
}

/** Splits one level into pages, bisecting for how many keys fit each once it is compressed. */
function fillPages(keys: readonly string[], textOf: (start: number, end: number) => string): Page[] {
  const compress = (start: number, end: number): Buffer => deflateSync(Buffer.from(textOf(start, end), 'latin1'));
  const pages: Page[] = [];
  for (let start = 0; start < keys.length;) {
    let [fits, most] = [start + 1, Math.min(keys.length, start + LINES_PER_PAGE)];
    while (fits < most) {
      const end = Math.ceil((fits + most) / 2);
      if (compress(start, end).length <= PAGE_ROOM) fits = end;
      else most = end - 1;
    }
    pages.push({ firstKey: keys[start] ?? '', bytes: compress(start, fits) });
    start = fits;
  }
  return pages;
}
