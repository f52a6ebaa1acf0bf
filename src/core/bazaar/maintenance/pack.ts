/** Which packs to combine, and the words for it. `packs/combine.ts` does the work. */
import { hasCode, LockkeeperError } from '../../support/errors';
import { formatBytes, plural } from '../../support/format';
import { limits } from '../../support/limits';
import type { LockDirectory } from '../lock-directory';
import { planAutopack } from '../packs/autopack';
import { Combination } from '../packs/combine';
import type { Checked } from './check';
import { inertLine } from '../../support/safe-text';
import type { PackCount } from './quick-look';
import type { Subject } from './subject';

const MOST_TRIES = 5;
const LARGER =
  'Records are copied as they are, so the result is larger than that of "brz pack", which compresses them again and can save far more room.';

interface Packing {
  /** None, or at least two. */
  readonly packs: readonly PackCount[];
  readonly refusal?: LockkeeperError;
}

function choosePacks(
  { format, marker }: Subject,
  { examination, historyDamage, report }: Checked,
  auto: boolean,
): Packing {
  const refuse = (code: LockkeeperError['code'], message: string): Packing => ({
    packs: [],
    refusal: new LockkeeperError(code, inertLine(message)),
  });
  if (!format)
    return refuse('unsupported', `The format "${marker}" has no packs to combine. Convert it with "brz upgrade".`);
  const damage = historyDamage[0] ?? report.findings.find(({ code }) => code === 'folder-missing');
  const { counts, names } = examination;
  if (damage || !counts) return { packs: [], refusal: damagedError(damage?.message ?? '') };

  const due = new Set(auto ? planAutopack(counts)?.packs : counts.map(({ name }) => name));
  const packs = due.size > 1 ? counts.filter(({ name }) => due.has(name)) : [];
  const sizeOf = (position: number): number => sum(packs.map(({ name }) => names?.get(name)?.[position] ?? 0));
  if (format.index === 'flat' && format.suffixes.some((_, position) => sizeOf(position) > limits.wholeIndexBytes))
    return refuse('too-large', 'The indices of this old format are too large to combine in memory. Use "brz pack".');
  return { packs };
}

export function describePacking(
  subject: Subject,
  checked: Checked,
  auto: boolean,
): { steps: string[]; obstacles: string[] } {
  const { packs, refusal } = choosePacks(subject, checked, auto);
  if (packs.length === 0) return { steps: [], obstacles: refusal ? [refusal.message] : [] };
  const all = checked.report.packs ?? 0;
  const which = packs.length < all ? `${packs.length} of the ${all} packs` : `the ${all} packs`;
  const bytes = formatBytes(sum(packs.map((pack) => pack.bytes)));
  return {
    steps: [
      `Combine ${which} (${plural(sum(packs.map((pack) => pack.revisions)), 'revision')}, ${bytes}) into one. ${LARGER}`,
      `Move the old packs to obsolete_packs. Until Clean Up removes them, about ${bytes} more is in use.`,
    ],
    obstacles: [],
  };
}

/**
 * Packing changes no history, so packs that came or went since the plan are no reason to ask again.
 * @param lock The repository's, which is taken only for the change of `pack-names`.
 */
export async function packRepository(
  subject: Subject,
  look: () => Promise<Checked>,
  lock: LockDirectory,
  { auto, onProgress }: { auto: boolean; onProgress?: (stage: string) => void },
): Promise<string[]> {
  for (let tries = 0; tries < MOST_TRIES; tries++) {
    const { packs, refusal } = choosePacks(subject, await look(), auto);
    if (refusal) throw refusal;
    if (packs.length === 0 || !subject.format) return ['Another process has packed the repository meanwhile.'];
    const combined = await new Combination(subject.files, subject.format, lock, onProgress)
      .combine(packs.map(({ name }) => name))
      .catch((error: unknown) => {
        throw hasCode(error, 'damaged') ? damagedError(error.message) : error;
      });
    if (!combined) continue;
    const { pack, notRetired } = combined;
    return [
      `Combined ${packs.length} packs into one of ${formatBytes(pack.size + sum(pack.indexSizes))}. ${LARGER}`,
      notRetired === undefined
        ? 'The old packs are in obsolete_packs. Clean Up removes them.'
        : inertLine(`Some old packs could not be moved to obsolete_packs, which does no harm: ${notRetired}`),
    ];
  }
  throw new LockkeeperError(
    'in-use',
    'The repository is being repacked again and again, so nothing was done. Try again when it is quiet.',
  );
}

function damagedError(cause: string): LockkeeperError {
  return new LockkeeperError('damaged', `The repository is damaged, so it is not packed. Repair it first. ${cause}`);
}

const sum = (numbers: readonly number[]): number => numbers.reduce((total, each) => total + each, 0);
