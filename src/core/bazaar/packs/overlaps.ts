/** Which packs have keys in common. Indices are sorted, so one merge answers it without holding the keys in memory. */
import { joinKey, type GraphIndex } from '../indices';

/** The names of exactly those packs that have some key. Every key has one, and most share it with many others. */
export type Overlap = readonly string[];

export interface PackIndex {
  readonly name: string;
  readonly index: GraphIndex;
}

interface Held {
  readonly key: string;
  readonly holders: string;
}

/** @param sorts For each sort of index, that index of every pack. */
export async function findOverlaps(sorts: readonly (readonly PackIndex[])[]): Promise<Overlap[]> {
  const distinct = new Set<string>();
  for (const indices of sorts) for await (const { holders } of merge(indices)) distinct.add(holders);
  return [...distinct].map((holders) => holders.split(' '));
}

async function* merge(indices: readonly PackIndex[]): AsyncGenerator<Held, void> {
  if (indices.length <= 1) {
    for (const { name, index } of indices)
      for await (const { key } of index.entries()) yield { key: joinKey(key), holders: name };
    return;
  }
  const middle = indices.length >> 1;
  const [left, right] = [merge(indices.slice(0, middle)), merge(indices.slice(middle))];
  let [one, other] = [(await left.next()).value, (await right.next()).value];
  while (one || other) {
    if (one && other && one.key === other.key) {
      yield { key: one.key, holders: `${one.holders} ${other.holders}` };
      [one, other] = [(await left.next()).value, (await right.next()).value];
    } else if (one && (!other || one.key < other.key)) {
      yield one;
      one = (await left.next()).value;
    } else if (other) {
      yield other;
      other = (await right.next()).value;
    }
  }
}

/** Whether every key of the pack is in another for which `counts` holds. */
export function isCovered(name: string, overlaps: readonly Overlap[], counts: (other: string) => boolean): boolean {
  return overlaps.every((holders) => !holders.includes(name) || holders.some((each) => each !== name && counts(each)));
}
