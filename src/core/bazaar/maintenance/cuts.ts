/**
 * Breezy numbers revisions by the indices alone, so it finds its way past one whose record is damaged. No sound pack can
 * name a record that it does not have, so without the damaged pack that way is cut.
 */
import { Memo } from '../../support/memo';
import { Ancestry, ancestryOf } from '../packs/ancestry';
import { graphOf, type Stock } from '../packs/stock';
import type { History } from './history';
import type { Tip } from './tips';

/** Each branch of which Breezy would show less than it does now, with a damaged revision that is the cause. */
export async function findCuts(tips: readonly Tip[], { packs }: Stock, history: History): Promise<Map<Tip, string>> {
  const cuts = new Map<Tip, string>();
  const listed = packs.filter((pack) => pack.listed);
  if (listed.some(({ indices: [revisions] }) => revisions?.fault)) return cuts;
  const [now, later] = [new Ancestry(graphOf(listed)), history.ancestry];
  const lost = [...now.parents.keys()].filter((revision) => !later.has(revision));
  const causes = now.spread(new Map(lost.map((revision) => [revision, revision])));
  const withFiles = await history.withInventory(lost);
  const losesSome = (tip: string): boolean => {
    // A branch can move down from a lost tip, and keep what is below.
    let next: string | undefined = tip;
    for (let steps = lost.length; next !== undefined && !later.has(next) && steps-- > 0;)
      next = now.firstParentOf(next);
    const kept = ancestryOf(next === undefined ? [] : [next], later.parents);
    return [...ancestryOf([tip], now.parents)].some(
      (each) => withFiles.has(each) || (now.has(each) && later.has(each) && !kept.has(each)),
    );
  };
  const memo = new Memo();
  for (const tip of tips) {
    const { revision = '' } = tip;
    const cause = causes.get(revision);
    if (cause && (await memo.once(revision, () => Promise.resolve(losesSome(revision))))) cuts.set(tip, cause);
  }
  return cuts;
}
