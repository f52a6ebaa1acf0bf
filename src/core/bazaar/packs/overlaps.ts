/** Which packs have keys in common. */
import { mergeIndices, type GraphIndex } from '../indices';

/** The names of exactly those packs that have some key. Every key has one, and most share it with many others. */
export type Overlap = readonly string[];

export interface PackIndex {
  readonly name: string;
  readonly index: GraphIndex;
}

/** @param sorts For each sort of index, that index of every pack. */
export async function findOverlaps(sorts: readonly (readonly PackIndex[])[]): Promise<Overlap[]> {
  const distinct = new Set<string>();
  for (const indices of sorts)
    for await (const holdings of mergeIndices(indices))
      distinct.add(holdings.map(({ holder }) => holder.name).join(' '));
  return [...distinct].map((holders) => holders.split(' '));
}

/** Whether every key of the pack is in another for which `counts` holds. */
export function isCovered(name: string, overlaps: readonly Overlap[], counts: (other: string) => boolean): boolean {
  return overlaps.every((holders) => !holders.includes(name) || holders.some((each) => each !== name && counts(each)));
}
