/** Whether some packs hold the branches' whole history. */
import type { PageCache } from '../indices';
import type { CompletePack } from '../packs/pack-files';
import type { Subjects } from './subject';
import { searchStack, type Tip } from './tips';

export interface Gap {
  readonly revision: string;
  readonly isTip: boolean;
}

/**
 * A revision that a branch needs, and that neither the packs nor a repository that it is stacked on has.
 * @param isStrict Every absent parent counts. Otherwise one off the mainline may be a ghost, which is no fault.
 */
export async function findGap(
  packs: readonly CompletePack[],
  tips: readonly Tip[],
  isStrict: boolean,
  subjects: Subjects,
  cache: PageCache,
): Promise<Gap | undefined> {
  const parentsOf = new Map(packs.flatMap(({ revisions }) => [...revisions]));
  const isStacked = async (revision: string, { branch }: Tip): Promise<boolean> =>
    (await searchStack(revision, branch, subjects, cache)) === undefined;
  let lostTip: Gap | undefined;
  for (const tip of tips) {
    let [revision, length] = [tip.revision, 0];
    // The bound ends a circle of parents.
    for (; revision !== undefined && parentsOf.has(revision) && length < parentsOf.size; length++)
      revision = parentsOf.get(revision)?.[0];
    if (revision === undefined || length >= (tip.number ?? 1) || (await isStacked(revision, tip))) continue;
    if (length > 0) return { revision, isTip: false };
    lostTip ??= { revision, isTip: true };
  }
  if (lostTip || !isStrict) return lostTip;
  if (tips.some(({ revision }) => revision === undefined)) return { revision: '', isTip: true };

  const [first] = tips;
  for (const revision of new Set([...parentsOf.values()].flat())) {
    if (!parentsOf.has(revision) && !(first && (await isStacked(revision, first)))) return { revision, isTip: false };
  }
  return undefined;
}
