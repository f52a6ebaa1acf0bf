/** Files that were being written out when Git died: by `worktree add`, or by a checkout or merge. */
import type { Obstacle } from '../../locks/obstacles';
import { ifPresent } from '../../support/errors';
import { limits } from '../../support/limits';
import { mapBounded } from '../../support/work-queue';
import type { Stat } from '../../transport/backend';
import type { Transport } from '../../transport/transport';
import { CONTROL } from '../layout/git-directory';
import { STASH } from './operations';
import { readRaw, workTreeOf, type Repository } from './repository';

/** The entries that are looked at, on a disk and on a server. A larger tree gets the benefit of the doubt. */
const LOOKED_AT = { local: 5000, remote: 200 };

async function halfAdded({ common, shop }: Repository, directory: Transport): Promise<Obstacle[]> {
  const reason = await readRaw(directory, 'locked');
  if (reason === undefined) return [];
  const isFilled = await directory.has('index');
  // Git translates this word.
  if (reason.trim() !== 'initializing' && (isFilled || !(await directory.has('index.lock')))) return [];
  const subject = shop.pathOf(directory.clone('locked'));
  const found = { code: 'worktree-half-added', severity: 'error', subject } as const;
  const cause = `${subject} shows that the adding of a work tree was cut short, so it can be neither removed nor added again.`;
  const tree = await workTreeOf(directory);
  const parent = tree?.parent();
  if (!tree || !parent)
    return [
      {
        ...found,
        text: `${cause} The command sets its record aside.`,
        steps: [(await shop.setAside(directory, common)).step],
      },
    ];
  const path = shop.pathOf(tree);
  const unlock = ['git', 'worktree', 'unlock', path];
  if (isFilled || path === '.') return [{ ...found, text: `${cause} The command unlocks it.`, steps: [unlock] }];
  const aside = (await tree.has('')) ? [(await shop.setAside(tree, parent)).step] : [];
  const text = `${cause} The command sets its files aside and forgets it, so that you can add it again.`;
  return [{ ...found, text, steps: [unlock, ...aside, ['git', 'worktree', 'remove', path]] }];
}

export async function halfAddedWorkTrees(repository: Repository): Promise<Obstacle[]> {
  const folder = repository.common.clone('worktrees');
  const entries = ((await ifPresent(folder.list())) ?? []).filter(({ kind }) => kind === 'directory');
  const some = entries.slice(0, limits.namedPlaces);
  return (await mapBounded(some, 16, ({ name }) => halfAdded(repository, folder.clone(name)))).flat();
}

async function mayHaveChangedSince(tree: Transport, sinceMs: number): Promise<boolean> {
  let left = LOOKED_AT[tree.capabilities.local ? 'local' : 'remote'];
  const folders = [tree];
  for (const folder of folders) {
    const entries = (await folder.list().catch(() => [])).filter(({ name }) => name !== CONTROL);
    if ((left -= entries.length) < 0) return true;
    const stats = await mapBounded(['', ...entries.map(({ name }) => name)], 16, (name) => folder.statIfPresent(name));
    if (stats.some((stat) => (stat?.modifiedMs ?? 0) >= sinceMs)) return true;
    folders.push(...entries.filter(({ kind }) => kind === 'directory').map(({ name }) => folder.clone(name)));
  }
  return false;
}

/**
 * Git keeps no record of a checkout. But it writes the files while index.lock is still empty, so an empty lock with
 * newer files is the sign of one.
 */
export async function halfCheckedOut({ own, workTree, shop }: Repository, lock: Stat | undefined): Promise<Obstacle[]> {
  if (!workTree || lock?.size !== 0 || !(await mayHaveChangedSince(workTree, lock.modifiedMs ?? 0))) return [];
  const subject = shop.pathOf(own.clone('index.lock'));
  const text = `If ${subject} was left by a checkout or merge, only some of the files were written, and they now look like changes of yours: see "git status". In that case, once the lock is gone, the command puts all changes in a stash, so that you can try again.`;
  return [{ code: 'checkout-half-done', severity: 'warning', subject, text, steps: [STASH] }];
}
