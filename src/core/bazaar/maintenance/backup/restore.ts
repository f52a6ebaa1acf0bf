/**
 * Copies the backup beside `.bzr`, and then only renames. The branches go first and the repository last, so that after
 * a kill the same restore can be run again.
 */
import { throwIfCancelled } from '../../../support/cancellation';
import { LockkeeperError } from '../../../support/errors';
import { displayUrl } from '../../../support/location';
import type { Transport } from '../../../transport/transport';
import { CONTROL } from '../../control-directory';
import { failureOf } from '../../lock-removal';
import { releaseAfter, takeAll } from '../../lock-set';
import { Checksums } from '../../packs/pack-files';
import { inertLine } from '../../../support/safe-text';
import type { Plan } from '../../plan';
import type { Context } from './context';
import { Copier } from './copier';
import { dirstateLocks, findLockSites, locksIn, refuseIfInUse, type LockSite } from './locks';
import { controlIn, slotOf } from './manifest';
import { MovableLock } from './movable-lock';
import { EXTRAS } from './names';
import { carryPacks, examineHistory, type History } from './restore-history';
import { planOf } from './restore-plan';
import { filterFor, rootsOf, surveyRestore, type Survey, type Swap } from './restore-survey';
import { makeFolders, move, narrowestMode, withStaging } from './staging';

const stampOf = ({ main, branches }: Survey): string => [main, ...branches].map(({ stamp }) => stamp).join();

async function freeLocks(context: Context, survey: Survey): Promise<LockSite[]> {
  const sites = await findLockSites(context, rootsOf(survey));
  refuseIfInUse([...locksIn(sites), ...(await dirstateLocks(rootsOf(survey)))]);
  return sites.filter(({ lock }) => !lock);
}

export async function planRestore(context: Context, backup: string): Promise<Plan> {
  const { onProgress } = context.options;
  onProgress?.('Reading the backup');
  const survey = await surveyRestore(context, backup);
  await freeLocks(context, survey);
  const checksums = new Checksums();
  const plan = planOf(survey, await examineHistory(survey, { checksums, onProgress }));
  context.plannings.set(plan, { checksums, stamp: stampOf(survey) });
  return plan;
}

export async function restore(context: Context, plan: Plan): Promise<{ done: readonly string[] }> {
  const { onProgress } = context.options;
  const { checksums = new Checksums(), stamp } = context.plannings.get(plan) ?? {};
  onProgress?.('Taking the locks');
  const sites = await freeLocks(context, await surveyRestore(context, plan.location));
  const locks = sites.map((site) => ({ ...site, lock: new MovableLock(site.directory) }));
  const hold = await takeAll(locks.map(({ lock }) => lock));
  const follow = async ({ root }: Swap, retired: Transport): Promise<void> => {
    for (const { path, lock } of locks.filter((each) => each.root.url === root.url))
      lock.movedTo(await context.provider.lockDirectory(retired.clone(path)));
  };
  const work = async (): Promise<{ done: string[] }> => {
    const survey = await surveyRestore(context, plan.location);
    const history = await examineHistory(survey, { checksums, onProgress });
    const now = planOf(survey, history);
    const words = ({ steps, obstacles }: Plan): string => [...steps, ...obstacles].join('\n');
    if (words(now) !== words(plan) || (stamp ?? stampOf(survey)) !== stampOf(survey))
      throw new LockkeeperError(
        'in-use',
        `${displayUrl(plan.repository)} has changed since the plan was made, so nothing was done. Restore again to see the new plan.`,
      );
    const failure = 'The restore was not finished. Nothing is lost: run it again.';
    return withStaging(survey.main.root, await narrowestMode([survey.backup]), failure, async (staging) => {
      const staged = await stage(context, survey, history, staging, checksums);
      for (const { lock } of locks) await lock.confirm();
      refuseIfInUse(await dirstateLocks(rootsOf(survey)));
      throwIfCancelled(context.options.signal);
      const done: string[] = [];
      for (const { swap, copy } of staged) {
        if (copy === staging && survey.branches.length > 0) await staging.deleteTree(EXTRAS);
        done.push(await putInPlace(swap, copy, (retired) => follow(swap, retired)));
      }
      return { done: done.toReversed().map(inertLine) };
    });
  };
  return releaseAfter(hold, work(), ({ done }) => done.join(' '));
}

/** Gives the copies in the order in which they go in place. */
async function stage(
  context: Context,
  { backup, main, branches, present }: Survey,
  { carried }: History,
  staging: Transport,
  checksums: Checksums,
): Promise<{ swap: Swap; copy: Transport }[]> {
  const copier = new Copier(true, context.options.onProgress);
  await copier.copyBranches(backup, staging, filterFor(main));
  await copier.copyRepository(backup, staging);
  if (present) await carryPacks(context, copier, present, staging, carried, checksums);
  const staged = branches.map((swap, index) => ({ swap, copy: controlIn(slotOf(staging, index)) }));
  for (const [index, { swap, copy }] of staged.entries()) {
    await makeFolders(slotOf(staging, index), await narrowestMode([swap.copy.parent() ?? backup]));
    await makeFolders(copy, await narrowestMode([swap.copy]));
    await copier.copyBranches(swap.copy, copy, filterFor(swap));
  }
  return [...staged, { swap: main, copy: staging }];
}

async function putInPlace(
  swap: Swap,
  copy: Transport,
  onRetired: (retired: Transport) => Promise<void>,
): Promise<string> {
  const root = swap.root.uncancellable();
  const control = root.clone(CONTROL);
  if (swap.retired === undefined) {
    await makeFolders(root, (await copy.parent()?.stat(''))?.mode);
    await move(copy, control);
    return `Restored ${displayUrl(root.url)}.`;
  }
  const retired = root.clone(swap.retired);
  await move(control, retired);
  const failure = await failureOf(move(copy, control));
  if (failure && !(await failureOf(move(retired, control)))) throw failure;
  await onRetired(retired);
  if (failure) throw failure;
  await failureOf(keepAddOut(control, retired));
  return `Restored ${displayUrl(root.url)}. What it replaced is kept in ${displayUrl(retired.url)}.`;
}

/** No default pattern ignores a retired copy. But `brz add` passes over a folder that has a control directory of its own. */
async function keepAddOut(control: Transport, retired: Transport): Promise<void> {
  const { kind, mode } = await retired.stat('');
  if (kind !== 'directory' || !(await control.has('checkout'))) return;
  await retired.ensureDirectory(CONTROL, mode);
  await retired.put(
    `${CONTROL}/branch-format`,
    Buffer.from('Bazaar-NG meta directory, format 1\n'),
    mode && mode & 0o666,
  );
}
