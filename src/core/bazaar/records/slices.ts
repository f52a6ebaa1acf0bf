/** Goes through every record of a sort in bounded memory, so that those that compress well together come together. */
import { limits } from '../../support/limits';
import { fetchPlaces } from './fetching';
import { fileOf, type Key, type Sort } from './keys';
import type { Pacer } from './pacer';
import type { Found, Pack, Place } from './pack';

/** The entries that point into this much of a pack wait together. */
const SHELF_BYTES = 256 * 1024;

/** Puts the bytes in a file that lasts as long as the work. */
export type Keep = (bytes: Buffer) => Promise<Pack>;

interface Shelf {
  /** Lines that have left memory. */
  readonly boxes: Place[];
  readonly lines: string[];
}

type Line = [Key, Key[], number, number, number, number, Key | null, boolean];

/** @param entries In key order. */
export async function* slicesOf(
  sort: Sort,
  entries: AsyncIterable<Found>,
  count: number,
  keep: Keep,
  pacer: Pacer,
): AsyncGenerator<Map<Key, Found>> {
  const most = limits.packSliceKeys;
  let [slice, file] = [new Map<Key, Found>(), ''];
  // The key of a text says which file it is of. Of other records, those that were written together are alike.
  for await (const found of sort === 'text' || count <= most ? entries : byPlace(entries, keep, pacer)) {
    if (pacer.isDue) await pacer.pause();
    if (slice.size >= most && (sort !== 'text' || fileOf(found.key) !== file || slice.size >= 2 * most)) {
      yield slice;
      slice = new Map();
    }
    slice.set(found.key, found);
    if (slice.size >= most) file = fileOf(found.key);
  }
  yield slice;
}

async function* byPlace(entries: AsyncIterable<Found>, keep: Keep, pacer: Pacer): AsyncGenerator<Found> {
  const packs = new Map<Pack, Map<number, Shelf>>();
  const filling: Shelf[] = [];
  let held = 0;
  for await (const { pack, key, parents, offset, length, start, end, base, lacksNewline } of entries) {
    if (pacer.isDue) await pacer.pause();
    const shelves = packs.get(pack) ?? new Map<number, Shelf>();
    const number = Math.floor(offset / SHELF_BYTES);
    const shelf = shelves.get(number) ?? { boxes: [], lines: [] };
    if (shelf.lines.push(JSON.stringify([key, parents, offset, length, start, end, base, lacksNewline])) === 1) {
      packs.set(pack, shelves.set(number, shelf));
      filling.push(shelf);
    }
    if (++held % limits.packRunKeys === 0) await putAway(filling.splice(0), keep);
  }
  for (const [pack, shelves] of packs)
    for (const [number, shelf] of [...shelves].sort(([left], [right]) => left - right)) {
      shelves.delete(number);
      for await (const lines of linesOf(shelf))
        for (const [key, parents, offset, length, start, end, base, lacksNewline] of JSON.parse(`[${lines}]`) as Line[])
          yield { pack, key, parents, offset, length, start, end, base: base ?? undefined, lacksNewline };
    }
}

async function putAway(shelves: readonly Shelf[], keep: Keep): Promise<void> {
  const boxes = shelves.map(({ lines }) => Buffer.from(lines.splice(0).join()));
  const pack = await keep(Buffer.concat(boxes));
  let offset = 0;
  for (const [position, { length }] of boxes.entries()) {
    shelves[position]?.boxes.push({ pack, offset, length });
    offset += length;
  }
}

async function* linesOf({ boxes, lines }: Shelf): AsyncGenerator<string> {
  for await (const [, box] of fetchPlaces(boxes)) yield box.toString();
  yield lines.splice(0).join();
}
