/** Which leftovers may be deleted. An upload or a pending lock may belong to a writer at work, so those must be old. */
import { posix } from 'node:path';
import { ifPresent } from '../../support/errors';
import { packOf } from '../packs/layout';
import { dispensablePacks } from '../packs/selection';
import { partsOf } from '../packs/stock';
import type { Checked } from './check';
import { describeLeftovers, type Leftover } from './leftovers';

const HOUR_MS = 3_600_000;
const recent = 'a writer may be at work';
const rules = [
  { sort: 'obsolete-packs', noun: 'obsolete packs', whyKept: 'they may hold something that no listed pack has' },
  { sort: 'packs', noun: 'unlisted packs that add nothing', whyKept: recent, minimumAgeMs: 24 * HOUR_MS },
  { sort: 'uploads', noun: 'unfinished uploads', whyKept: recent, minimumAgeMs: 24 * HOUR_MS },
  { sort: 'lock-litter', noun: 'litter in lock directories', whyKept: recent, minimumAgeMs: HOUR_MS },
  { sort: 'unfinished-backups', noun: 'unfinished backups', whyKept: recent, minimumAgeMs: 24 * HOUR_MS },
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
  const isSpare = ({ folder, name }: Leftover): boolean =>
    examined.has(`${posix.basename(folder.path)}/${name}`) && !!dispensable?.has(packOf(name));
  const isOld = ({ sort, modifiedMs = Infinity }: Leftover): boolean =>
    now - modifiedMs > (rules.find((rule) => rule.sort === sort)?.minimumAgeMs ?? Infinity);
  // A writer may be about to list a pack, so one recent file keeps all of it.
  const unlisted = leftovers.filter(({ sort }) => sort === 'packs');
  const kept = new Set(unlisted.filter((each) => !isOld(each) || !isSpare(each)).map(({ name }) => packOf(name)));
  return leftovers.filter((leftover) => {
    if (leftover.sort === 'packs') return !kept.has(packOf(leftover.name));
    return leftover.sort === 'obsolete-packs' ? isSpare(leftover) : isOld(leftover);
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
  for (const { sort, folder, name, modifiedMs } of doomed.toSorted((left, right) => isPack(right) - isPack(left))) {
    // A repack by Breezy can write a pack of the same name again.
    if (sort === 'packs' && (await folder.statIfPresent(name))?.modifiedMs !== modifiedMs) continue;
    await ifPresent(folder.deleteTree(name));
  }
}
