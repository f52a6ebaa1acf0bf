/** The records of linked work trees that keep them from being used, removed or added again. */
import { posix } from 'node:path';
import { inTurn, saying, type Obstacle } from '../../checks/obstacles';
import { isGone, isValidPid } from '../../machine/pids';
import { ifPresent } from '../../support/errors';
import { limits } from '../../support/limits';
import { printable } from '../../support/safe-text';
import { mapBounded } from '../../support/work-queue';
import type { Transport } from '../../transport/transport';
import { CONTROL } from '../layout/git-directory';
import { keepAsBranch } from './keep';
import { findMovedTree, namedBy } from './moved';
import { readId } from './rebase-state';
import { readRaw, workTreeOf, type Repository } from './repository';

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

/** Tools that run agents lock a work tree for as long as they use it, and give their pid as the reason. */
function lockedByTheDead({ shop }: Repository, record: Transport, tree: Transport, reason: string): Obstacle[] {
  const pid = Number(/\b(?:pid|process)\W{0,3}(\d{1,10})\b/i.exec(reason)?.[1]);
  if (!record.capabilities.local || !isValidPid(pid) || !isGone(pid)) return [];
  const subject = shop.pathOf(record.clone('locked'));
  const text = `${subject} keeps the work tree ${shop.pathOf(tree)} from being moved or removed, with the reason: ${printable(reason.trim(), 200)}. No process ${pid} runs on this machine. Unless it runs in a container or on another machine, use the command, which only unlocks the work tree.`;
  const steps = [['git', 'worktree', 'unlock', shop.pathOf(tree)]];
  return [{ code: 'worktree-left-locked', severity: 'warning', subject, text, steps }];
}

/** `git worktree prune` would delete the record with its HEAD and index, and those of moved work trees too. */
async function forgotten(
  { common, git, shop, isReftable }: Repository,
  record: Transport,
  tree: Transport,
): Promise<Obstacle> {
  const name = posix.basename(record.path);
  const subject = shop.pathOf(record);
  const head = isReftable ? await git?.idOf(`worktrees/${name}/HEAD`) : await readId(record, 'HEAD');
  const { step, path } = await shop.setAside(record, common);
  const cause = `${subject} is the record of the work tree ${shop.pathOf(tree)}, which is not there. Git still keeps its branch and its path for it. If it is on another machine, in a container or on a disk that is away, leave it. If you moved it, use "git worktree repair" with its new path. If it was deleted, the command sets the record aside as ${path}.`;
  const remedy = inTurn(saying(cause), keepAsBranch('The commit that it was at', name, head), saying('', step));
  return { code: 'worktree-missing', severity: 'warning', subject, ...remedy };
}

async function outOfPlace(repository: Repository, record: Transport): Promise<Obstacle[]> {
  const { shop } = repository;
  const [tree, reason] = await Promise.all([workTreeOf(record), readRaw(record, 'locked')]);
  if (!tree) return [];
  const locked = reason === undefined ? [] : lockedByTheDead(repository, record, tree, reason);
  const isThere = await tree.has(CONTROL);
  const named = isThere ? await namedBy(tree) : undefined;
  if (isThere && (!named || (await named.has('')))) return locked;
  const now = (await tree.has('')) ? tree : await findMovedTree(record, tree, shop.folder);
  // To lock a work tree is how one says that it may be away.
  if (!now)
    return reason !== undefined && locked.length === 0 ? [] : [...locked, await forgotten(repository, record, tree)];
  const [subject, path] = [shop.pathOf(record), shop.absolutePathOf(now)];
  const text = `${subject} and its work tree ${path} no longer lead to each other, as after a move. The command mends the links, and changes none of your files.`;
  return [{ code: 'worktree-moved', severity: 'warning', subject, text, steps: [['git', 'worktree', 'repair', path]] }];
}

async function inEachRecord(
  repository: Repository,
  look: (record: Transport) => Promise<Obstacle[]>,
): Promise<Obstacle[]> {
  const folder = repository.common.clone('worktrees');
  const entries = ((await ifPresent(folder.list())) ?? []).filter(({ kind }) => kind === 'directory');
  return (await mapBounded(entries.slice(0, limits.namedPlaces), 16, ({ name }) => look(folder.clone(name)))).flat();
}

export function halfAddedWorkTrees(repository: Repository): Promise<Obstacle[]> {
  return inEachRecord(repository, (record) => halfAdded(repository, record));
}

export function strayWorkTrees(repository: Repository): Promise<Obstacle[]> {
  return inEachRecord(repository, async (record) =>
    (await halfAdded(repository, record)).length > 0
      ? []
      : repository.shop.attempt(record, () => outOfPlace(repository, record)),
  );
}
