/** Goes through every record of a sort in bounded memory, so that those that compress well together come together. */
import { deflateSync, inflateSync } from 'node:zlib';
import { limits } from '../../support/limits';
import { fileOf, type Key, type Sort } from './keys';
import type { Found, Pack } from './pack';

/** The entries that point into this much of a pack wait together. */
const SHELF_BYTES = 1024 * 1024;
const LINES_PER_BOX = 128;

interface Shelf {
  readonly boxes: Buffer[];
  lines: string[];
}

type Line = [Key, Key[], number, number, number, number, Key | null, boolean];

/** @param entries In key order. */
export async function* slicesOf(
  sort: Sort,
  entries: AsyncIterable<Found>,
  count: number,
): AsyncGenerator<Map<Key, Found>> {
  const most = limits.packSliceKeys;
  let [slice, file] = [new Map<Key, Found>(), ''];
  // The key of a text says which file it is of. Of other records, those that were written together are alike.
  for await (const found of sort === 'text' || count <= most ? entries : byPlace(entries)) {
    if (slice.size >= most && (sort !== 'text' || fileOf(found.key) !== file || slice.size >= 2 * most)) {
      yield slice;
      slice = new Map();
    }
    slice.set(found.key, found);
    if (slice.size >= most) file = fileOf(found.key);
  }
  yield slice;
}

async function* byPlace(entries: AsyncIterable<Found>): AsyncGenerator<Found> {
  const packs = new Map<Pack, Map<number, Shelf>>();
  for await (const { pack, key, parents, offset, length, start, end, base, lacksNewline } of entries) {
    const [shelves, number] = [packs.get(pack) ?? new Map<number, Shelf>(), Math.floor(offset / SHELF_BYTES)];
    const shelf = shelves.get(number) ?? { boxes: [], lines: [] };
    packs.set(pack, shelves.set(number, shelf));
    if (
      shelf.lines.push(JSON.stringify([key, parents, offset, length, start, end, base, lacksNewline])) < LINES_PER_BOX
    )
      continue;
    // A copy, since zlib's result is a slice of a larger buffer.
    shelf.boxes.push(Buffer.from(deflateSync(shelf.lines.join(), { level: 1 })));
    shelf.lines = [];
  }
  for (const [pack, shelves] of packs)
    for (const [number, { boxes, lines }] of [...shelves].sort(([left], [right]) => left - right)) {
      shelves.delete(number);
      for (let box; (box = boxes.pop()) || lines.length > 0;) {
        const parsed = JSON.parse(`[${box ? inflateSync(box).toString() : lines.splice(0).join()}]`) as Line[];
        for (const [key, parents, offset, length, start, end, base, lacksNewline] of parsed)
          yield { pack, key, parents, offset, length, start, end, base: base ?? undefined, lacksNewline };
      }
    }
}
