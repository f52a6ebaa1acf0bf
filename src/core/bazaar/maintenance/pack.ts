/** Which packs to combine, and the words for it. A write group does the work. */
import { hasCode, LockkeeperError } from '../../support/errors';
import { formatBytes, plural } from '../../support/format';
import { limits } from '../../support/limits';
import type { LockDirectory } from '../lock-directory';
import { planAutopack } from '../packs/autopack';
import { isGrouped } from '../packs/layout';
import { Superseded } from '../packs/publication';
import { isRecompressed, type RepackOptions } from '../packs/repack';
import { PackRepository } from '../packs/repository';
import { WriteGroup } from '../packs/write-group';
import type { Checked } from './check';
import { inertLine } from '../../support/safe-text';
import type { PackCount } from './quick-look';
import type { Subject } from './subject';

const MOST_TRIES = 5;

interface Packing {
  readonly packs: readonly PackCount[];
  readonly refusal?: LockkeeperError;
}

async function choosePacks(
  { files, format, marker }: Subject,
  { examination, historyDamage, report }: Checked,
  auto: boolean,
): Promise<Packing> {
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
  const packs = counts.filter(({ name }) => due.has(name));
  // The older formats compress each record by itself, so one pack of theirs can get no smaller.
  if (packs.length === 1 && (!isGrouped(format) || (await isRecompressed(files, packs[0]?.name ?? ''))))
    return { packs: [] };
  const sizeOf = (position: number): number => sum(packs.map(({ name }) => names?.get(name)?.[position] ?? 0));
  if (format.index === 'flat' && format.suffixes.some((_, position) => sizeOf(position) > limits.wholeIndexBytes))
    return refuse('too-large', 'The indices of this old format are too large to combine in memory. Use "brz pack".');
  return { packs };
}

export async function describePacking(
  subject: Subject,
  checked: Checked,
  auto: boolean,
): Promise<{ steps: string[]; obstacles: string[] }> {
  const { packs, refusal } = await choosePacks(subject, checked, auto);
  if (packs.length === 0) return { steps: [], obstacles: refusal ? [refusal.message] : [] };
  const all = checked.report.packs ?? 0;
  const which = packs.length < all ? `${packs.length} of the ${all} packs` : `the ${all} packs`;
  const bytes = formatBytes(sum(packs.map((pack) => pack.bytes)));
  const contents = `(${plural(sum(packs.map((pack) => pack.revisions)), 'revision')}, ${bytes})`;
  const compressing = subject.format && isGrouped(subject.format) ? ', and compress it' : '';
  return {
    steps: [
      packs.length > 1
        ? `Combine ${which} ${contents} into one${compressing}.`
        : `Compress the pack ${contents} again, if that saves room.`,
      `Move the old ${packs.length > 1 ? 'packs' : 'pack'} to obsolete_packs, where ${bytes} stays in use until Clean Up.`,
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
  { auto, checksums, onProgress }: RepackOptions & { auto: boolean },
): Promise<string[]> {
  for (let tries = 0; tries < MOST_TRIES; tries++) {
    const { packs, refusal } = await choosePacks(subject, await look(), auto);
    if (refusal) throw refusal;
    if (packs.length === 0 || !subject.format) return ['Another process has packed the repository meanwhile.'];
    const options = { lock, checksums, onProgress, replaces: packs.map(({ name }) => name) };
    let repacked;
    try {
      repacked = await WriteGroup.repack(await PackRepository.open(subject.files), options, !auto);
    } catch (error) {
      if (error instanceof Superseded) continue;
      throw hasCode(error, 'damaged') ? damagedError(error.message) : error;
    }
    if (!repacked) return ['The pack is well compressed already, and was left as it is.'];
    const { pack, notRetired } = repacked;
    const [before, after] = [sum(packs.map(({ bytes }) => bytes)), pack?.bytes ?? 0].map((bytes) => formatBytes(bytes));
    return [
      packs.length > 1
        ? `Combined ${packs.length} packs of ${before} into one of ${after}.`
        : `Compressed the pack from ${before} to ${after}.`,
      notRetired === undefined
        ? 'What it replaced is in obsolete_packs. Clean Up frees that room.'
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
