/** One consistent look at a pack repository. Check reports it, and Repair plans from it. */
import { hasCode, ifPresent, LockkeeperError, messageOf } from '../../errors';
import { mapBounded } from '../../support/work-queue';
import type { ControlDirectory } from '../control-directory';
import { isInIndices, PageCache } from '../indices';
import { fingerprintOfNames, readPackNames, type PackNames } from '../packs/collection';
import type { PackFormat } from '../packs/layout';
import { examinePack, type ExaminedPack } from './damage';
import { branchesOf, type Subject, type Subjects } from './subject';
import { readTip, searchStack, type Tip } from './tips';

export interface Examination {
  /** Absent if `pack-names` is damaged, and then `namesFault` says how. */
  readonly names?: PackNames;
  readonly namesFault?: string;
  readonly packs: readonly ExaminedPack[];
  readonly tips: readonly Tip[];
  /** Each tip that could not be found, with why. Empty while damage to an index could be the cause. */
  readonly lostTips: readonly { readonly tip: Tip; readonly why: string }[];
  /** Damage that only a look-up met. */
  readonly indexFault?: string;
}

const MAX_RELOADS = 8;
const AT_ONCE = 64;

export function isSound({ names, packs, tips, lostTips, indexFault }: Examination): boolean {
  return (
    !!names &&
    !indexFault &&
    lostTips.length === 0 &&
    packs.every(({ faults }) => faults.length === 0) &&
    tips.every(({ revision }) => revision)
  );
}

/** Damage counts only if `pack-names` is the same afterwards. Otherwise another process has repacked. */
export async function examine(
  subject: Subject,
  format: PackFormat,
  controls: readonly ControlDirectory[],
  subjects: Subjects,
): Promise<Examination> {
  // Tips come first: a commit lists its pack before it moves its branch.
  const branches = (await mapBounded(controls, AT_ONCE, branchesOf)).flat();
  const tips = (await mapBounded(branches, AT_ONCE, readTip)).filter((tip) => tip !== undefined);
  const load = (): Promise<PackNames | string> =>
    readPackNames(subject.files, format).catch((error: unknown) =>
      hasCode(error, 'damaged') ? error.message : Promise.reject(error as Error),
    );

  let names = await load();
  for (let reloads = 0; reloads <= MAX_RELOADS; reloads++) {
    if (typeof names === 'string') return { namesFault: names, packs: [], tips, lostTips: [] };
    const examination = await examineListed(subject, format, names, tips, subjects);
    if (examination && isSound(examination)) return examination;
    const now = await load();
    if (examination && typeof now !== 'string' && fingerprintOfNames(now) === fingerprintOfNames(names))
      return examination;
    names = now;
  }
  throw new LockkeeperError(
    'in-use',
    'The repository is being repacked again and again, so it could not be checked. Try again when it is quiet.',
  );
}

/** Gives `undefined` if an index went away while it was being read. */
async function examineListed(
  subject: Subject,
  format: PackFormat,
  names: PackNames,
  tips: readonly Tip[],
  subjects: Subjects,
): Promise<Examination | undefined> {
  const cache = new PageCache();
  subjects.options.onProgress?.('Checking the packs');
  const packs = await mapBounded([...names], AT_ONCE, ([name, sizes]) =>
    examinePack(subject.files, format, name, sizes, cache),
  );
  const indices = packs.flatMap(({ revisions }) => revisions ?? []);
  if (indices.length < packs.length) return { names, packs, tips, lostTips: [] };

  subjects.options.onProgress?.("Looking for the branches' tips");
  const search = async (tip: Tip): Promise<Examination['lostTips']> => {
    const { revision, branch } = tip;
    const why =
      revision === undefined || (await isInIndices([revision], indices))
        ? undefined
        : await searchStack(revision, branch, subjects, cache);
    return why === undefined ? [] : [{ tip, why }];
  };
  try {
    const lostTips = (await ifPresent(mapBounded(tips, AT_ONCE, search)))?.flat();
    return lostTips && { names, packs, tips, lostTips };
  } catch (error) {
    if (!hasCode(error, 'damaged')) throw error;
    return { names, packs, tips, lostTips: [], indexFault: messageOf(error) };
  }
}
