/** One consistent look at a pack repository, as plain values. Check reports it, and Repair and Clean Up plan from it. */
import { hasCode, LockkeeperError, tolerating } from '../../support/errors';
import { fingerprintOfNames, readPackNames, type PackNames } from '../packs/collection';
import type { Checksums } from '../packs/pack-files';
import { selectPacks, type Selection } from '../packs/selection';
import { graphOf, isInOrder, takeStock, type Stock } from '../packs/stock';
import type { BranchFacts } from './branches';
import { History, type Trouble } from './history';
import { lookQuickly, type PackCount } from './quick-look';
import type { Salvage } from './salvage';
import { findCuts } from './cuts';
import { hasPackSetAside } from './set-aside';
import type { PackSubject, Subjects } from './subject';
import { findCandidates } from './tip-candidates';
import type { Candidate } from './tip-choice';
import type { Tip } from './tips';

export interface BranchTrouble {
  readonly tip: Tip;
  readonly trouble: Trouble;
  /** Listing the chosen packs ends it. */
  readonly endsWithListing: boolean;
  readonly candidates: readonly Candidate[];
}

/** A branch of which Breezy would show less without the damaged packs. */
export interface Cut {
  readonly tip: Tip;
  /** The damaged revision. */
  readonly cause: string;
  readonly keepsTip: boolean;
  readonly candidates: readonly Candidate[];
}

/** What reading every index shows. */
export interface CloseLook {
  readonly stock: Stock;
  readonly selection: Selection;
  /** Whether the list of packs is other than it should be. */
  readonly mustRelist: boolean;
  /** Of the damaged packs. The troubles are those that are left with it. */
  readonly salvage?: Salvage;
  readonly cuts: readonly Cut[];
  readonly troubles: readonly BranchTrouble[];
  /** The revisions that some index names, and that are neither in a usable pack nor salvaged. */
  readonly missing: readonly string[];
  /** A revision that is absent, although records of the chosen packs are stored as changes to it. */
  readonly absentBase?: string;
  /** The working trees that are at an absent revision. */
  readonly strandedTrees: BranchFacts['trees'];
}

export interface Examination {
  /** Absent if `pack-names` is damaged, and then `namesFault` says how. */
  readonly names?: PackNames;
  readonly namesFault?: string;
  /** Absent if a listed pack is at fault. */
  readonly counts?: readonly PackCount[];
  /** Absent where a quick look was enough. */
  readonly close?: CloseLook;
}

const MAX_RELOADS = 8;

/**
 * Anything amiss counts only if `pack-names` is the same afterwards. Otherwise another process has repacked.
 * @param branches Read before the packs, since a commit lists its pack before it moves its branch.
 * @param checksums Given, every pack is verified. Otherwise only damage brings a close look, and no pack is read whole.
 */
export async function examine(
  subject: PackSubject,
  branches: BranchFacts,
  subjects: Subjects,
  checksums?: Checksums,
): Promise<Examination> {
  const { files, format } = subject;
  const load = (): Promise<Examination> =>
    readPackNames(files, format).then(
      (names) => ({ names }),
      (error: unknown) => (hasCode(error, 'damaged') ? { namesFault: error.message } : Promise.reject(error as Error)),
    );
  const fingerprint = ({ names }: Examination): string | undefined => names && fingerprintOfNames(names);

  let list = await load();
  for (let reloads = 0; reloads <= MAX_RELOADS; reloads++) {
    const { names } = list;
    const counts = names && !checksums ? await lookQuickly(files, format, names, branches.tips, subjects) : undefined;
    if (counts) return { names, counts };
    // A file that goes away while it is read has been retired, or cleared away.
    const looking = lookClosely(subject, names, branches, subjects, checksums);
    const close = await tolerating(looking, 'not-found', 'short-read');
    const examination = close && { ...list, close, counts: names && countsOf(close.stock) };
    if (examination && isUneventful(examination)) return examination;
    const now = await load();
    if (examination && fingerprint(now) === fingerprint(list)) return examination;
    list = now;
  }
  throw new LockkeeperError(
    'in-use',
    'The repository is being repacked again and again, so it could not be checked. Try again when it is quiet.',
  );
}

function isUneventful({ counts, close }: Examination): boolean {
  return (
    !!counts &&
    close?.troubles.length === 0 &&
    close.strandedTrees.length === 0 &&
    close.selection.chosen.every(isInOrder)
  );
}

function countsOf({ packs }: Stock): PackCount[] | undefined {
  const listed = packs.filter((pack) => pack.listed);
  if (!listed.every(isInOrder)) return undefined;
  return listed.map(({ name, data, indices, revisions }) => ({
    name,
    bytes: [data, ...indices].reduce((sum, { whole }) => sum + (whole?.size ?? 0), 0),
    revisions: revisions?.size ?? 0,
  }));
}

async function lookClosely(
  subject: PackSubject,
  names: PackNames | undefined,
  { tips, trees, isLone }: BranchFacts,
  subjects: Subjects,
  checksums: Checksums | undefined,
): Promise<CloseLook> {
  const { onProgress } = subjects.options;
  const stock = await takeStock(subject.files, subject.format, names ?? new Map(), { checksums, onProgress });
  const selection = selectPacks(stock, subject.format);

  const { chosen, damaged } = selection;
  const mustRelist = !names || chosen.length !== names.size || !chosen.every(isInOrder);
  let salvage: Salvage | undefined;
  if (mustRelist && damaged.length > 0) {
    onProgress?.('Reading the damaged packs');
    salvage = await (await import('./salvage')).findSalvage(subject.files, subject.format, selection);
  }

  onProgress?.("Following the branches' history");
  const hasLostPack = selection.damaged.length > 0 || (await hasPackSetAside(subject.files));
  const history = new History(subject, selection.chosen, subjects, hasLostPack, salvage);
  const lasting = await history.troubles(tips);
  const troubles: BranchTrouble[] = [];
  const everKnown = lasting.size > 0 ? graphOf(stock.packs) : new Map<string, string[]>();
  for (const [tip, trouble] of lasting) {
    const basis = trees.find(({ control }) => control === tip.branch.control && !tip.branch.name)?.basis;
    const candidates = await findCandidates(tip, history, { everKnown, basis, isLone });
    troubles.push({ tip, trouble, endsWithListing: false, candidates });
  }
  const offered = new Map(troubles.map(({ tip, candidates }) => [tip, candidates]));
  const cuts = [...(salvage ? await findCuts(tips, stock, history) : [])].map(([tip, cause]) => ({
    tip,
    cause,
    keepsTip: history.ancestry.has(tip.revision ?? ''),
    candidates: offered.get(tip) ?? [],
  }));
  // Where a listed file is at fault, that says enough about the present state.
  const listed = stock.packs.filter((pack) => pack.listed);
  if (names && listed.every(isInOrder) && !selection.chosen.every(isInOrder)) {
    const others = tips.filter((tip) => !lasting.has(tip));
    for (const [tip, trouble] of await new History(subject, listed, subjects).troubles(others))
      troubles.push({ tip, trouble, endsWithListing: true, candidates: [] });
  }

  const strandedTrees = [];
  for (const tree of trees) {
    const absence = await history.whyAbsent(tree.basis, tree.branch);
    if (absence && !absence.isAway) strandedTrees.push(tree);
  }
  const missing = [...graphOf(selection.damaged).keys()].filter((revision) => !history.ancestry.has(revision)).sort();
  return {
    stock,
    selection,
    mustRelist,
    salvage,
    cuts,
    troubles,
    missing,
    absentBase: await history.findAbsentBase(),
    strandedTrees,
  };
}
