/** Which leftovers may be deleted. An upload or a pending lock may belong to a writer at work, so those must be old. */
import { ifPresent } from '../../support/errors';
import { OBSOLETE, packOf } from '../packs/layout';
import { dispensablePacks } from '../packs/selection';
import { partsOf } from '../packs/stock';
import type { Checked } from './check';
import { describeLeftovers, type Leftover } from './leftovers';

const HOUR_MS = 3_600_000;
const recent = 'a writer may be at work';
const rules = [
  { sort: 'obsolete-packs', noun: 'obsolete packs', whyKept: 'they may hold something that no listed pack has' },
  { sort: 'uploads', noun: 'unfinished uploads', whyKept: recent, minimumAgeMs: 24 * HOUR_MS },
  { sort: 'lock-litter', noun: 'litter in lock directories', whyKept: recent, minimumAgeMs: HOUR_MS },
];

export function whyNotCleanUp({ unread, historyDamage: [damage] }: Checked): string | undefined {
  if (unread.length > 0)
    return 'The repository could not be checked in full, so nothing is deleted. See Check Repository.';
  return (
    damage &&
    `The repository is damaged, and its leftovers may be needed to mend it. Repair it first. ${damage.message}`
  );
}

/** @param now By the clock that stamps the files. */
export function removableLeftovers({ leftovers, examination }: Checked, now: number): Leftover[] {
  const stock = examination.close?.stock;
  const dispensable = stock && dispensablePacks(stock);
  // Only the very files that were examined. One that a repack has retired since is judged the next time.
  const examined = new Set(stock?.packs.flatMap(partsOf).flatMap(({ copies }) => copies.map(({ path }) => path)));
  return leftovers.filter(({ sort, name, modifiedMs = Infinity }) => {
    if (sort === 'obsolete-packs') return examined.has(`${OBSOLETE}/${name}`) && dispensable?.has(packOf(name));
    return now - modifiedMs > (rules.find((rule) => rule.sort === sort)?.minimumAgeMs ?? Infinity);
  });
}

export function describeSorts(
  leftovers: readonly Leftover[],
  sentence: (noun: string, facts: string, whyKept: string) => string,
): string[] {
  return rules.flatMap(({ sort, noun, whyKept }) => {
    const some = leftovers.filter((leftover) => leftover.sort === sort);
    return some.length > 0 ? sentence(noun, describeLeftovers(some), whyKept) : [];
  });
}

/** A pack goes before its indices: without them, nothing would show that the rest of it can go. */
export async function deleteLeftovers(doomed: readonly Leftover[]): Promise<void> {
  const isPack = ({ name }: Leftover): number => Number(name.endsWith('.pack'));
  for (const { folder, name } of doomed.toSorted((left, right) => isPack(right) - isPack(left)))
    await ifPresent(folder.deleteTree(name));
}
