/** The order in which records compress best: like beside like, and the newest first, since it is read most. */
import { crc32 } from 'node:zlib';
import { fileOf, type Key } from './keys';
import type { Steps } from './pacer';
import { groupBy, type Found } from './pack';

/** File by file, each record before its parents. */
export function* newestFirst(found: readonly Found[]): Steps<Found[]> {
  const files = [...groupBy(found, ({ key }) => fileOf(key))].sort(([left], [right]) => (left < right ? -1 : 1));
  const ordered: Found[][] = [];
  for (const [, versions] of files) ordered.push(versions.length > 1 ? yield* childrenFirst(versions) : versions);
  return ordered.flat();
}

function* childrenFirst(found: readonly Found[]): Steps<Found[]> {
  const waiting = new Map<Key, { found: Found; children: number }>();
  for (const each of found) {
    yield;
    waiting.set(each.key, { found: each, children: 0 });
  }
  for (const { parents } of found) {
    yield;
    for (const parent of parents) {
      const node = waiting.get(parent);
      if (node) node.children++;
    }
  }
  const order: Found[] = [];
  for (let ready = [...waiting.values()].filter(({ children }) => children === 0), next; (next = ready.pop());) {
    yield;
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
 * The same for the versions of one page of an inventory, and for its neighbours. A page's header has the width of its
 * keys on the third line and their common start on the fifth. An entry's place in the tree of pages is its key's CRC-32.
 */
export function familyOf(page: Buffer): string {
  const [kind = '', , width, , start = '', first = ''] = page.toString('latin1', 0, 512).split('\n', 6);
  if (kind === 'chknode:') return `${width} ${start ? start.charCodeAt(0) : 'root'}`;
  if (kind !== 'chkleaf:') return '';
  return `${width} ${crc32(Buffer.from(`${start}${first}`.split('\0', 1).join(), 'latin1')) >>> 24}`;
}
