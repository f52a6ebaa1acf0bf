/** Which leftovers may be deleted. An upload or a pending lock may belong to a writer at work, so those must be old. */
import { PageCache } from '../indices';
import { matchesName, readCompletePack } from '../packs/pack-files';
import type { Checked } from './check';
import { describeLeftovers, type Leftover } from './leftovers';
import type { Subject } from './subject';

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

/** Obsolete packs may be the last good copy of what replaced them, so that is read first: on a server, its indices only. */
export async function whyKeepObsoletePacks(
  { files, format }: Subject,
  { examination, leftovers }: Checked,
): Promise<string | undefined> {
  if (!format || !leftovers.some(({ sort }) => sort === 'obsolete-packs')) return undefined;
  const cache = new PageCache();
  for (const { name } of examination?.packs ?? []) {
    const isWhole =
      (await readCompletePack(files, format, name, cache)) &&
      (!files.capabilities.local || (await matchesName(files, name)));
    if (!isWhole) return `Pack ${name} is damaged inside, so the obsolete packs may be needed. Run "brz check".`;
  }
  return undefined;
}
