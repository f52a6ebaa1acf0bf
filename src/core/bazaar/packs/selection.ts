/** Decides from a stock which packs the repository should list, and which obsolete ones it can do without. */
import { emptyIndex, type PackFormat } from './layout';
import { isCovered } from './overlaps';
import { isInOrder, partsOf, type Stock, type StoredPack } from './stock';

export interface Selection {
  /** Together they have every key of every usable pack. */
  readonly chosen: readonly StoredPack[];
  /** Not usable, and either where Breezy looks or with keys that the chosen ones may lack. */
  readonly damaged: readonly StoredPack[];
}

/**
 * Its data is whole, and so is each index that leads to history. An index that is known to have been empty can be
 * written again, and one of signatures is not worth the pack's revisions.
 */
function isUsable({ data, indices, listed }: StoredPack, format: PackFormat): boolean {
  return (
    !!data.whole &&
    indices.every(
      ({ whole, suffix }, position) =>
        whole || suffix === 'six' || listed?.[position] === emptyIndex(format, suffix).length,
    )
  );
}

const hasWholeIndices = ({ indices }: StoredPack): boolean => indices.every(({ whole }) => whole);

/**
 * A repack that was cut short leaves both the combined pack and those that it replaces. They must not both be listed:
 * Breezy would combine the same packs again, find the result's name taken, and fail every commit. So a pack that adds
 * no key is left out, starting with those that would take the most work to use.
 */
export function selectPacks({ packs, overlaps }: Stock, format: PackFormat): Selection {
  const usable = packs.filter((pack) => isUsable(pack, format));
  const kept = new Set(usable.map(({ name }) => name));
  const isKept = (name: string): boolean => kept.has(name);
  const size = ({ data }: StoredPack): number => data.whole?.size ?? 0;
  const work = (pack: StoredPack): number =>
    !hasWholeIndices(pack) ? 2 : partsOf(pack).some(({ home, whole }) => whole?.path !== home) ? 1 : 0;
  const leaveOutCovered = (some: readonly StoredPack[]): void => {
    for (const { name } of some.toSorted((left, right) => work(right) - work(left) || size(right) - size(left)))
      if (isCovered(name, overlaps, isKept)) kept.delete(name);
  };
  leaveOutCovered(usable.filter((pack) => !isInOrder(pack)));
  // Breezy itself sometimes lists a key twice, which is no reason to touch a sound list.
  if (usable.some((pack) => isKept(pack.name) && !pack.listed)) leaveOutCovered(usable.filter(isInOrder));

  const mayAddKeys = (pack: StoredPack): boolean => !hasWholeIndices(pack) || !isCovered(pack.name, overlaps, isKept);
  const isInTheWay = ({ listed, data }: StoredPack): boolean =>
    !!listed || (!!data.fault && data.copies[0]?.path === data.home);
  return {
    chosen: usable.filter(({ name }) => isKept(name)),
    damaged: packs.filter((pack) => !isUsable(pack, format) && (isInTheWay(pack) || mayAddKeys(pack))),
  };
}

/** The packs whose copies in `obsolete_packs` can go: each of their keys is in a listed pack that is in order. */
export function dispensablePacks({ packs, overlaps }: Stock): Set<string> {
  const inOrder = new Set(packs.filter(isInOrder).map(({ name }) => name));
  const isDispensable = (pack: StoredPack): boolean =>
    inOrder.has(pack.name)
      ? // A link may lead to the very copy that would go.
        !partsOf(pack).some(({ whole }) => whole?.isLink)
      : // An index that cannot be read may have named any key, unless its pack is gone and so holds none.
        (hasWholeIndices(pack) || pack.data.copies.length === 0) &&
        isCovered(pack.name, overlaps, (other) => inOrder.has(other));
  return new Set(packs.filter(isDispensable).map(({ name }) => name));
}
