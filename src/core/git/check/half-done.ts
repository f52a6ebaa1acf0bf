/** Work that has not ended, and that no running Git is seeing to. */
import type { Obstacle } from '../../checks/obstacles';
import { thisMachine } from '../../machine/this-machine';
import type { Stat } from '../../transport/backend';
import { kindsHeldBy } from '../holder/abilities';
import { findWorkers, interest } from '../holder/index';
import { idOf } from '../holder/workplace';
import { halfCheckedOut, lostIndex } from './checkout';
import { strandedAutostash, unendedMerge, unmarkedConflict } from './merge';
import { unendedRebase } from './rebase';
import type { Repository } from './repository';
import { halfAddedWorkTrees } from './work-trees';

const DRIVERS = /^(rebase|pull|am|merge|cherry-pick|revert|commit|checkout|switch|stash|clone)$/;

/** Whether a Git is at work on this obstacle. Gives `undefined` where there is no telling. */
async function findActivity({ own, common }: Repository): Promise<(obstacle: Obstacle) => boolean | undefined> {
  if (!own.capabilities.local) return () => undefined;
  const [snapshot, disk, ownId = '', commonId = ''] = await Promise.all([
    thisMachine.snapshot({ interest }),
    thisMachine.diskOf(own.shown()),
    idOf(own.shown()),
    idOf(common.shown()),
  ]);
  const workers = await findWorkers(snapshot);
  return ({ code }) => {
    const isAdding = code === 'worktree-half-added';
    const fits = (name: string): boolean =>
      isAdding
        ? name === 'worktree'
        : DRIVERS.test(name) || (code === 'checkout-half-done' && (kindsHeldBy(name)?.includes('index') ?? false));
    const able = workers.filter(({ command }) => command?.subcommands.some(fits));
    if (
      able.some(({ workplace }) => (isAdding ? workplace?.common.includes(commonId) : workplace?.own.includes(ownId)))
    )
      return true;
    const isHidden = able.some(({ workplace }) => !workplace || workplace.isIndirect);
    return isHidden || snapshot.listFailure !== undefined || disk?.reach === 'shared' ? undefined : false;
  };
}

async function findSigns(repository: Repository, indexLock: Stat | undefined): Promise<Obstacle[]> {
  const { own } = repository;
  const names = new Set((await own.list()).map(({ name }) => name));
  const adding = await halfAddedWorkTrees(repository);
  if (!names.has('index') && !names.has('locked')) {
    const lost = await lostIndex(repository, indexLock);
    if (lost.length > 0) return [...lost, ...adding];
  }
  const rebase = ['rebase-merge', 'rebase-apply'].find((name) => names.has(name));
  const operations = rebase
    ? [await unendedRebase(repository, own.clone(rebase))]
    : await unendedMerge(repository, names);
  if (operations.length > 0 || !names.has('index')) return [...operations, ...adding];
  const conflict = await unmarkedConflict(repository);
  const inFiles = conflict.length > 0 ? conflict : await halfCheckedOut(repository, indexLock);
  return [...adding, ...inFiles, ...(await strandedAutostash(repository))];
}

/** @param readIndexLock Gives the index.lock that is there, or that has just been broken. */
export async function halfDone(
  repository: Repository,
  readIndexLock: () => Promise<Stat | undefined>,
): Promise<Obstacle[]> {
  const before = await findSigns(repository, await readIndexLock());
  if (before.length === 0) return [];
  const isAtWork = await findActivity(repository);
  // A Git that finished while we looked for it has not died.
  const after = await findSigns(repository, await readIndexLock());
  return after
    .filter(({ code, subject }) => before.some((each) => each.code === code && each.subject === subject))
    .flatMap((obstacle): Obstacle[] => {
      const activity = isAtWork(obstacle);
      if (activity === true) return [];
      if (activity === false || obstacle.severity === 'info') return [obstacle];
      return [
        { ...obstacle, severity: 'warning', text: `${obstacle.text} First make sure that Git is not still at work.` },
      ];
    });
}

/** Whether it is worth starting Git to ask. Most locks leave nothing behind. */
export async function mayBeHalfDone({ own, workTree }: Repository, indexLock: Stat | undefined): Promise<boolean> {
  if (!workTree) return false;
  const signs = /^(rebase-|sequencer$|reftable$|MERGE_AUTOSTASH$|(MERGE|CHERRY_PICK|REVERT)_HEAD$)/;
  return indexLock !== undefined || (await own.list()).some(({ name }) => signs.test(name));
}
