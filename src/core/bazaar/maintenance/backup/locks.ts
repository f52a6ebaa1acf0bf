/** The locks of control directories that may be wrecked. A dead holder's lock is left where it is. */
import { describeHolder } from '../../../locks/describe';
import type { Lock } from '../../../locks/lock';
import { LockkeeperError } from '../../../support/errors';
import { displayUrl } from '../../../support/location';
import { Memo } from '../../../support/memo';
import { mapBounded } from '../../../support/work-queue';
import type { Transport } from '../../../transport/transport';
import { CONTROL } from '../../control-directory';
import { readDirstateLock } from '../../dirstate-lock';
import type { LockDirectory } from '../../lock-directory';
import { branchLock, controlLock, repositoryLock, toLock, treeLock } from '../../lock-places';
import { readRecord } from '../../lock-record';
import { branchFolders } from './contents';
import type { Context } from './context';

export interface LockSite {
  readonly root: Transport;
  /** From the control directory. */
  readonly path: string;
  readonly directory: LockDirectory;
  /** If it is held. */
  readonly lock?: Lock;
}

const ORDER = ['repository', 'branch', 'tree', 'control'];

/** Every lock directory that exists in these folders' `.bzr`, in the order in which Breezy takes them. */
export async function findLockSites({ provider, options }: Context, roots: readonly Transport[]): Promise<LockSite[]> {
  const [memo, { ownNames }] = [new Memo(), await provider.userConfig()];
  const places = await mapBounded(roots, 16, async (root) => {
    const branches = (await branchFolders(root.clone(CONTROL))).map(({ name }) => branchLock(name));
    return [repositoryLock, ...branches, treeLock, controlLock].map((place) => ({ root, place }));
  });
  const ordered = places.flat().sort((left, right) => ORDER.indexOf(left.place.kind) - ORDER.indexOf(right.place.kind));
  const sites = await mapBounded(ordered, 16, async ({ root, place }) => {
    const folder = root.clone(place.path);
    if ((await folder.statIfPresent(''))?.kind !== 'directory') return [];
    const record = await readRecord(folder);
    return {
      root,
      path: place.path.slice(CONTROL.length + 1),
      directory: await provider.lockDirectory(folder, root.clone(CONTROL), options.borrow),
      lock: record && (await toLock(root, root.url, place, record, ownNames, memo)),
    };
  });
  return sites.flat();
}

export const locksIn = (sites: readonly LockSite[]): Lock[] => sites.flatMap(({ lock }) => lock ?? []);

/** Looked at and not taken: Windows cannot rename a folder in which we have a file open. */
export async function dirstateLocks(roots: readonly Transport[]): Promise<Lock[]> {
  const memo = new Memo();
  const local = roots.filter(({ capabilities }) => capabilities.local);
  return (await mapBounded(local, 16, async (root) => (await readDirstateLock(root, root.url, memo)) ?? [])).flat();
}

/** A holder of whom nothing can be told counts as at work. */
export function refuseIfInUse(locks: readonly Lock[]): void {
  const lock = locks.find(({ liveness }) => liveness !== 'dead');
  if (!lock) return;
  const next = lock.liveness === 'alive' ? 'Wait for it to finish.' : 'Wait for it, or break it if its holder is gone.';
  throw new LockkeeperError(
    'lock-contention',
    `${displayUrl(lock.url)} is in use by ${describeHolder(lock.holder)}, so nothing was changed. ${lock.reason} ${next}`,
  );
}
