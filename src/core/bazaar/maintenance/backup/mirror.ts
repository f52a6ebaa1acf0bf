/** A copy in another place, which Breezy opens. Its own `.bzr` comes last, so a part of one is no repository. */
import { ifPresent, LockkeeperError } from '../../../support/errors';
import { displayUrl } from '../../../support/location';
import { mapBounded } from '../../../support/work-queue';
import type { Transport } from '../../../transport/transport';
import { CONTROL } from '../../control-directory';
import type { LockDirectory } from '../../lock-directory';
import { repositoryLock } from '../../lock-places';
import { failureOf } from '../../lock-removal';
import { LOCK_WAIT_MS, releaseAfter, takeAll } from '../../lock-set';
import { OBSOLETE, UPLOAD } from '../../packs/layout';
import { readBranchStates } from './contents';
import { type Backup, type Context } from './context';
import { Copier } from './copier';
import { findMembers, foldersTo, hasRepository } from './family';
import { gapsOf, noteOf } from './gaps';
import { outside, type Filter } from './items';
import { findLockSites } from './locks';
import { controlIn, readMark, slotOf, writeMark } from './manifest';
import { MirrorHistory } from './mirror-history';
import { clearAttempts, examinePlace, identityOf } from './mirror-place';
import { MirrorRecipe } from './mirror-recipe';
import { scrub } from './mirror-scrub';
import { cannotUpdate, checkBranches, updateBranches } from './mirror-update';
import { EXTRAS } from './names';
import { copyFamily, describeSource, findRoot, followReferences, holdSource, type Source } from './source';
import { requireSound, sourceNotes, updatedMirrorNotes } from './soundness';
import { makeFolders, move, narrowestMode, withStaging } from './staging';

interface Job {
  readonly context: Context;
  readonly source: Source & { readonly repository: Transport };
  readonly target: Transport;
  readonly copier: Copier;
  readonly recipe: MirrorRecipe;
  /** Of the branches to mirror. A lightweight checkout is only a working tree. */
  readonly paths: readonly string[];
}

export async function mirror(context: Context, location: string, to: string): Promise<Backup> {
  const named = await findRoot(context, location);
  const root = await followReferences(context, named);
  const target = await context.connector.openReal(to, context.options);
  const isUpdate = await examinePlace(target, root, [named]);
  const { hold, isExclusive, whyUnheld } = await holdSource(context, await describeSource(context, root));
  const copier = new Copier(isExclusive, context.options.onProgress);
  const work = async (): Promise<Backup> => {
    const { repository, ...source } = await describeSource(context, root);
    if (!repository)
      throw new LockkeeperError(
        'no-repository',
        `The repository of ${displayUrl(root.url)} is gone, so a mirror could not be opened. Make an ordinary backup of it instead.`,
      );
    const paths = await withoutCheckouts(root, source.members.paths);
    const foldersOf = (some: readonly string[]): Transport[] => [root, ...some.map((path) => root.clone(path))];
    const recipe = new MirrorRecipe(foldersOf(paths));
    const job = { context, source: { ...source, repository }, target, copier, recipe, paths };
    const gaps = await gapsOf(job.source, true);
    if (repository !== root)
      gaps.push(
        `It has all of the shared repository ${displayUrl(repository.url)}, with the revisions of its other branches.`,
      );
    const notes = await (isUpdate ? update(job) : create(job));
    const omissions = await recipe.notes([...new Set([named, ...foldersOf(source.members.paths)])]);
    return { url: target.url, ...copier.totals, ...noteOf([...notes, ...gaps, ...omissions], copier, whyUnheld) };
  };
  return releaseAfter(hold, work(), ({ url }) => `The mirror is in ${displayUrl(url)}.`);
}

async function withoutCheckouts(root: Transport, paths: readonly string[]): Promise<string[]> {
  const kept = await mapBounded(paths, 16, async (path) =>
    (await readBranchStates(root.clone(`${path}/${CONTROL}`))).some(({ reference }) => !reference) ? path : [],
  );
  return kept.flat();
}

/** Copies the source to a staging folder in the target, and gives that to `install`. */
async function staged(job: Job, packs: Filter, install: (staging: Transport) => Promise<string[]>): Promise<string[]> {
  const { source, target, copier, recipe, paths } = job;
  const { root, repository } = source;
  await clearAttempts(target, root);
  const mode = await narrowestMode([repository, root, root.clone(CONTROL)]);
  return withStaging(target, mode, 'The mirror was not finished.', async (staging) => {
    await copyFamily(copier, root, paths, staging, recipe.at);
    // A branch takes its shared repository along, as its own.
    const isWanted = outside(
      ...(repository === root ? [] : ['repository/shared-storage', 'repository/no-working-trees']),
    );
    const { wanted } = recipe.at(repository);
    const filter: Filter = (path, kind) => isWanted(path) && packs(path) && wanted(path, kind);
    await copier.copyRepository(repository.clone(CONTROL), staging, filter);
    await mapBounded(copiesIn(staging, paths), 4, ({ copy }) => writeMark(copy, identityOf(root)));
    return install(staging);
  });
}

function copiesIn(staging: Transport, paths: readonly string[]): { path: string; copy: Transport }[] {
  return [
    ...paths.map((path, index) => ({ path, copy: controlIn(slotOf(staging, index)) })),
    { path: '', copy: staging },
  ];
}

async function placeBranch(target: Transport, path: string, copy: Transport): Promise<void> {
  const folder = target.uncancellable().clone(path);
  await makeFolders(folder, (await copy.parent()?.stat(''))?.mode);
  await move(copy, folder.clone(CONTROL));
}

async function create(job: Job): Promise<string[]> {
  const { context, source, target, copier, paths } = job;
  const made = await makeFolders(target, await narrowestMode([source.root]));
  try {
    return await staged(
      job,
      () => true,
      async (staging) => {
        const damage = await sourceNotes(context, source, copier);
        for (const { path, copy } of copiesIn(staging, paths)) if (path) await placeBranch(target, path, copy);
        await staging.deleteTree(EXTRAS);
        await staging.flush('');
        await move(staging, target.clone(CONTROL));
        return damage;
      },
    );
  } catch (error) {
    const steady = target.uncancellable();
    await failureOf(clearAttempts(steady, source.root));
    const folders = [...made, ...paths.flatMap((path) => foldersTo(steady, path))];
    for (const folder of folders.toReversed()) await failureOf(folder.uncancellable().rmdir(''));
    throw error;
  }
}

/** The folders that updates have filled, among them those of branches that the source no longer has. */
async function mirroredPaths({ context, source, target }: Job): Promise<string[]> {
  const { paths } = source.isShared ? await findMembers(context, target) : { paths: [] };
  const marked = await mapBounded(paths, 16, async (path) =>
    (await readMark(target.clone(`${path}/${CONTROL}`))) === identityOf(source.root) ? path : [],
  );
  return ['', ...marked.flat()];
}

async function update(job: Job): Promise<string[]> {
  const { context, target, paths } = job;
  const filled = await mirroredPaths(job);
  const sites = await findLockSites(
    context,
    [...new Set([...filled, ...paths])].map((path) => target.clone(path)),
  );
  const hold = await takeAll(
    sites.map(({ directory }) => directory),
    { waitMs: LOCK_WAIT_MS },
  );
  const work = async (): Promise<string[]> => {
    const old = await MirrorHistory.read(context, target);
    const folder = target.clone(repositoryLock.path);
    const lock =
      sites.find(({ directory }) => directory.url === folder.url)?.directory ??
      (await context.provider.lockDirectory(folder, target.clone(CONTROL), context.options.borrow));
    const noPacks = outside(...['packs', 'indices', UPLOAD, OBSOLETE].map((name) => `repository/${name}`));
    const notes = await staged(job, noPacks, (staging) => merge(job, { old, lock, filled }, staging));
    return [...(await updatedMirrorNotes(context, target)), ...notes];
  };
  return releaseAfter(hold, work(), () => 'The mirror is up to date.');
}

interface Present {
  readonly old: MirrorHistory;
  /** Of its repository. */
  readonly lock: LockDirectory;
  readonly filled: readonly string[];
}

async function merge(job: Job, { old, lock, filled }: Present, staging: Transport): Promise<string[]> {
  const { context, source, target, copier, paths } = job;
  // After the branches were copied, so it has their tips.
  const fresh = await old.openSource(source.repository.clone(`${CONTROL}/repository`));
  const history = await old.compare(fresh, filled);
  const copies = copiesIn(staging, paths);
  for (const { path, copy } of copies) {
    await checkBranches(target, copy, history);
    if (path && (await hasRepository(target.clone(`${path}/${CONTROL}`))))
      throw cannotUpdate(target, `The mirror has another repository in ${path}.`);
  }
  await requireSound(context, source, copier, target);
  const notes = await old.update(fresh, await staging.has('repository/shared-storage'), lock, copier);
  // First, since the settings that an update replaces are kept.
  for (const path of filled)
    notes.push(
      ...(await scrub(target.uncancellable().clone(path).clone(CONTROL), source.root.clone(path).clone(CONTROL))),
    );
  for (const { path, copy } of copies) {
    const root = target.uncancellable().clone(path);
    if (await ifPresent(root.stat(CONTROL))) notes.push(...(await updateBranches(root, copy, history)));
    else await placeBranch(target, path, copy);
  }
  return notes;
}
