/**
 * A repack that was cut short leaves both the combined pack and those that it replaces. They must not both be listed:
 * Breezy would combine the same packs again, find the result's name taken, and fail every commit.
 */
import { isInIndices, type GraphIndex } from '../indices';
import type { CompletePack } from './pack-files';

/**
 * Leaves out each pack whose every key is in the others, or in those that are listed already. The largest go first,
 * so that the older packs are preferred to a combined one that the crash may have left half written.
 * @param listed The indices of each listed pack, in the format's order.
 */
export async function withoutRedundant<Pack extends CompletePack>(
  packs: readonly Pack[],
  listed: readonly (readonly GraphIndex[])[],
): Promise<Pack[]> {
  const kept = new Set(packs);
  for (const pack of packs.toSorted((left, right) => right.revisions.size - left.revisions.size)) {
    const others = [...kept].filter((other) => other !== pack).map(({ indices }) => indices);
    if (await isCovered(pack, [...listed, ...others])) kept.delete(pack);
  }
  return [...kept];
}

async function isCovered({ indices }: CompletePack, others: readonly (readonly GraphIndex[])[]): Promise<boolean> {
  for (const [position, index] of indices.entries()) {
    const alike = others.flatMap((other) => other[position] ?? []);
    for await (const { key } of index.entries()) if (!(await isInIndices(key, alike))) return false;
  }
  return true;
}
