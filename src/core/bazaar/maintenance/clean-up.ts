/** Which leftovers may be deleted. An upload or a pending lock may belong to a writer at work, so those must be old. */
import { describeLeftovers, type Leftover } from './leftovers';

const HOUR_MS = 3_600_000;
const rules = [
  { sort: 'obsolete-packs', noun: 'obsolete packs', minimumAgeMs: undefined },
  { sort: 'uploads', noun: 'unfinished uploads', minimumAgeMs: 24 * HOUR_MS },
  { sort: 'lock-litter', noun: 'litter in lock directories', minimumAgeMs: HOUR_MS },
] as const;

/** @param now By the clock that stamps the files. */
export function isRemovable({ sort, modifiedMs = Infinity }: Leftover, now: number): boolean {
  const rule = rules.find((each) => each.sort === sort);
  return rule !== undefined && (rule.minimumAgeMs === undefined || now - modifiedMs > rule.minimumAgeMs);
}

export function describeSorts(
  leftovers: readonly Leftover[],
  sentence: (noun: string, facts: string) => string,
): string[] {
  return rules.flatMap(({ sort, noun }) => {
    const some = leftovers.filter((leftover) => leftover.sort === sort);
    return some.length > 0 ? sentence(noun, describeLeftovers(some)) : [];
  });
}
