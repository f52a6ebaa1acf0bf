/** Reads a backup and what it would replace. It changes nothing. */
import { LockkeeperError } from '../../../support/errors';
import { displayUrl } from '../../../support/location';
import { pathError } from '../../../support/path-errors';
import { mapBounded } from '../../../support/work-queue';
import type { Transport } from '../../../transport/transport';
import { CONTROL, isRetired } from '../../control-directory';
import { readBranchStates, type BranchState } from './contents';
import type { Context } from './context';
import { findMembers, foldersTo, hasRepository, isShared, noMembers } from './family';
import { digestOf, outside, within, type Filter } from './items';
import { controlIn, readManifest, slotOf } from './manifest';
import { foldersNamed, isCopyOfControl, isFinished, isUnfinished, nextRetiredName } from './names';
import { findLosses, type Losses } from './restore-losses';
import { readShelves, type Shelf } from './shelves';

/** One control directory that is put back. */
export interface Swap {
  readonly root: Transport;
  readonly copy: Transport;
  /** The name for the present `.bzr`, if there is one. */
  readonly retired?: string;
  /** Its working files are gone, so the state of its working tree would claim files that it lacks. */
  readonly dropsTree: boolean;
  /** The present `.bzr` has a repository. */
  readonly hadRepository: boolean;
  readonly before: readonly BranchState[];
  readonly after: readonly BranchState[];
  readonly losses: Losses;
  /** Those of the copy that go with its dropped tree. */
  readonly unrestoredShelves: readonly Shelf[];
  /** Changes with the present branches and packs. */
  readonly stamp: string;
}

export interface Survey {
  readonly backup: Transport;
  readonly main: Swap;
  /** The branches of a shared repository that differ from their copies. */
  readonly branches: readonly Swap[];
  /** Those that do not. */
  readonly unchanged: readonly Swap[];
  /** The branches that use the repository, and are not in the backup. */
  readonly others: readonly { readonly root: Transport; readonly states: readonly BranchState[] }[];
  /** The stacked branches below it. Each has a repository of its own, and may need revisions of this one. */
  readonly stacked: readonly Transport[];
  readonly unread: readonly string[];
  /** When a restore is undone: the newest retired copy of each branch, which has to be restored too. */
  readonly retiredToo: readonly string[];
  /** The present control directory. If it is gone, the one that was last retired, as by a restore that was killed. */
  readonly present?: Transport;
}

export const filterFor = ({ dropsTree }: Pick<Swap, 'dropsTree'>): Filter =>
  outside(...(dropsTree ? ['checkout'] : []));

export const rootsOf = ({ main, branches, unchanged, others }: Survey): Transport[] =>
  [main, ...branches, ...unchanged, ...others].map(({ root }) => root);

async function openBackup(context: Context, location: string): Promise<{ root: Transport; backup: Transport }> {
  const backup = await context.connector.openReal(location, context.options);
  const [root, name] = [backup.parent(), backup.path.slice(backup.path.lastIndexOf('/') + 1)];
  const refusal = (reason: string): LockkeeperError =>
    new LockkeeperError('no-repository', `${displayUrl(backup.url)} ${reason}`);
  if (backup.readOnly) throw pathError('read-only', displayUrl(backup.url));
  if (!(await backup.has(''))) throw pathError('not-found', displayUrl(backup.url));
  if (isUnfinished(name))
    throw refusal('is a backup that was never finished, so it cannot be restored. Name a backup.bzr.~N~.');
  if (!root || !(isFinished(name) || isRetired(name)))
    throw refusal(
      'is not a backup. Name a backup.bzr.~N~ that is in the folder to restore. A mirror is a repository already: use it as it is.',
    );
  const parts = await Promise.all(['repository', 'branch', 'branch-list'].map((part) => backup.has(part)));
  if (!parts.includes(true)) throw refusal('has no branch or repository, so it is no finished backup. Name another.');
  return { root, backup };
}

export async function surveyRestore(context: Context, location: string): Promise<Survey> {
  const { root, backup } = await openBackup(context, location);
  const paths = (await readManifest(backup)) ?? [];
  const control = root.clone(CONTROL);
  const members = (await isShared(backup)) || (await isShared(control)) ? await findMembers(context, root) : noMembers;
  const swaps = await mapBounded([...paths.entries()], 8, async ([index, path]) => {
    const [folder, copy] = [root.clone(path), controlIn(slotOf(backup, index))];
    if (!(await copy.has('')))
      throw new LockkeeperError(
        'damaged',
        `${displayUrl(backup.url)} has lost its copy of the branch ${path}. Use another backup.`,
      );
    await requireFolders(root, path);
    const dropsTree = (await copy.has('checkout')) && !(await hasWorkingFiles(folder, path, paths));
    const swap = await describeSwap(folder, copy, dropsTree);
    const isSame =
      swap.retired !== undefined &&
      !swap.hadRepository &&
      (await digestOf(copy, filterFor(swap))) === (await digestOf(folder.clone(CONTROL), () => true));
    return { swap, isSame };
  });
  const known = new Set(paths);
  const others = await mapBounded(
    members.paths.filter((path) => !known.has(path)),
    16,
    async (path) => ({ root: root.clone(path), states: await readBranchStates(root.clone(`${path}/${CONTROL}`)) }),
  );
  const stacked = await mapBounded(members.independent, 16, async (path) =>
    (await readBranchStates(root.clone(`${path}/${CONTROL}`))).some(({ stackedOn }) => stackedOn)
      ? [root.clone(path)]
      : [],
  );
  const isUndo = isRetired(backup.path.slice(backup.path.lastIndexOf('/') + 1));
  const retiredToo = await mapBounded(isUndo ? others : [], 16, async (other) =>
    (await foldersNamed(other.root, isRetired)).slice(0, 1).map(({ name }) => other.root.urlOf(name)),
  );
  const main = await describeSwap(root, backup, false);
  const last = main.retired ? CONTROL : (await foldersNamed(root, isRetired))[0]?.name;
  return {
    backup,
    main,
    branches: swaps.flatMap(({ swap, isSame }) => (isSame ? [] : swap)),
    unchanged: swaps.flatMap(({ swap, isSame }) => (isSame ? swap : [])),
    others,
    stacked: stacked.flat(),
    unread: members.unread,
    retiredToo: retiredToo.flat(),
    present: last === undefined ? undefined : root.clone(last),
  };
}

async function describeSwap(root: Transport, copy: Transport, dropsTree: boolean): Promise<Swap> {
  const control = root.clone(CONTROL);
  const isState = within('branch', 'branches', 'branch-list', 'repository/pack-names');
  const before = await readBranchStates(control);
  return {
    root,
    copy,
    dropsTree,
    retired: (await control.has('')) ? await nextRetiredName(root) : undefined,
    hadRepository: await hasRepository(control),
    before,
    after: await readBranchStates(copy),
    losses: await findLosses(control, before, copy, dropsTree),
    unrestoredShelves: dropsTree ? await readShelves(copy) : [],
    stamp: await digestOf(control, (path) => path === 'repository' || isState(path)),
  };
}

/** A link could lead the restore out of the repository. */
async function requireFolders(root: Transport, path: string): Promise<void> {
  for (const folder of foldersTo(root, path)) {
    const stat = await folder.statIfPresent('');
    if (!stat) return;
    if (stat.kind !== 'directory')
      throw new LockkeeperError(
        'already-exists',
        `${displayUrl(folder.url)} is a file or a link, where the backup has a branch's folder. Move it away, and restore again.`,
      );
  }
}

async function hasWorkingFiles(folder: Transport, path: string, branches: readonly string[]): Promise<boolean> {
  if (!(await folder.has(''))) return false;
  if (await folder.has(`${CONTROL}/checkout`)) return true;
  const leadsToBranch = (name: string): boolean => branches.some((other) => `${other}/`.startsWith(`${path}/${name}/`));
  return (await folder.list()).some(({ name }) => name !== CONTROL && !isCopyOfControl(name) && !leadsToBranch(name));
}
