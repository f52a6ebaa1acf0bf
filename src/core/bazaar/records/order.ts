/** The order in which records compress best: like beside like, and the newest first, since it is read most. */
import { crc32 } from 'node:zlib';
import { fileOf, type Key } from './keys';
import { groupBy, type Found } from './pack';

/** File by file, each record before its parents. */
export function newestFirst(found: readonly Found[]): Found[] {
  const files = [...groupBy(found, ({ key }) => fileOf(key))].sort(([left], [right]) => (left < right ? -1 : 1));
  return files.flatMap(([, versions]) => (versions.length > 1 ? childrenFirst(versions) : versions));
}

function childrenFirst(found: readonly Found[]): Found[] {
  const waiting = new Map(found.map((each) => [each.key, { found: each, children: 0 }]));
  for (const { parents } of found)
    for (const parent of parents) {
      const node = waiting.get(parent);
      if (node) node.children++;
    }
  const order: Found[] = [];
  for (let ready = [...waiting.values()].filter(({ children }) => children === 0), next; (next = ready.pop());) {
    order.push(next.found);
    waiting.delete(next.found.key);
    for (const parent of next.found.parents) {
      const node = waiting.get(parent);
      if (node && --node.children === 0) ready.push(node);
    }
  }
  // A circle of parents is kept too.
  return order.concat([...waiting.values()].map((node) => node.found));
}

/**
 * Sorts the versions of one page of an inventory together. A page's header has the width of its keys on the third line
 * and their common start on the fifth. An entry's place in the tree of pages is the CRC-32 of its key's elements.
 */
export function likenessOf(page: Buffer): Key {
  const [kind = '', , width, , start = '', first = ''] = page.toString('latin1', 0, 512).split('\n', 6);
  if (kind !== 'chkleaf:') return `${width} node ${start}`;
  const elements = `${start}${first}`.split('\0').slice(0, -1);
  const places = elements.map((each) => crc32(Buffer.from(each, 'latin1')).toString(16).padStart(8, '0'));
  return `${width} leaf ${places.join('')}`;
}
