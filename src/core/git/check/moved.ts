/** A repository and its linked work tree name each other by full paths, so a move breaks the links. */
import { posix } from 'node:path';
import { Workshop, type Obstacle } from '../../checks/obstacles';
import { readPointer, resolvePath } from '../../locks/pointer-file';
import { shellLine } from '../../checks/shell-line';
import type { Transport } from '../../transport/transport';
import { CONTROL } from '../layout/git-directory';
import { workTreeOf } from './repository';

const MOST_SIBLINGS = 200;

async function siblingsOf(place: Transport): Promise<Transport[]> {
  const parent = place.parent();
  const entries = (await parent?.list().catch(() => [])) ?? [];
  const folders = entries.filter(({ kind }) => kind === 'directory').slice(0, MOST_SIBLINGS);
  return folders.flatMap(({ name }) => parent?.clone(name) ?? []);
}

/** Where a folder may be now: it moved along with `known`, or was renamed. */
async function newPlacesOf(old: Transport, known: Transport): Promise<Transport[]> {
  const segments = old.path.split('/').filter(Boolean);
  const places: Transport[] = [known];
  for (let above: Transport | undefined = known; above; above = above.parent())
    for (let kept = 1; kept <= segments.length; kept++) places.push(above.clone(segments.slice(-kept).join('/')));
  return [...places, ...(await siblingsOf(old)), ...(await siblingsOf(known))];
}

/** The git directory that a work tree's `.git` file names, whether or not it is there. */
export async function namedBy(tree: Transport): Promise<Transport | undefined> {
  const control = tree.clone(CONTROL);
  if ((await control.statIfPresent(''))?.kind !== 'file') return undefined;
  const reference = /^gitdir: (.+)$/.exec((await readPointer(control)) ?? '')?.[1];
  return reference === undefined ? undefined : resolvePath(tree, reference, control);
}

async function first(
  places: readonly Transport[],
  fits: (place: Transport) => Promise<boolean>,
): Promise<Transport | undefined> {
  for (const place of places) if (await fits(place).catch(() => false)) return place;
  return undefined;
}

/** The work tree of a record whose folder is not where it says. */
export async function findMovedTree(
  record: Transport,
  old: Transport,
  near: Transport,
): Promise<Transport | undefined> {
  return first(await newPlacesOf(old, near), async (place) => {
    const named = await namedBy(place);
    if (!named?.path.endsWith(`/worktrees/${posix.basename(record.path)}`)) return false;
    return named.path === record.path || !(await named.has(''));
  });
}

/** For a work tree in which Git finds no repository. Gives none for any other folder. */
export async function strandedTree(tree: Transport): Promise<Obstacle[]> {
  const named = await namedBy(tree);
  const [, home, rest] = /^(.+?)((?:\/\.git)?\/worktrees\/[^/]+)$/.exec(named?.path ?? '') ?? [];
  if (!named || home === undefined || rest === undefined || (await named.has(''))) return [];
  const main = await first(await newPlacesOf(tree.onSameServer(home), tree), async (place) => {
    const recorded = await workTreeOf(place.clone(rest.slice(1)));
    return recorded !== undefined && (recorded.path === tree.path || !(await recorded.has('')));
  });
  const shop = new Workshop(tree);
  const repair = ['worktree', 'repair', shop.absolutePathOf(tree)];
  const cause = `${CONTROL} leads to ${shop.absolutePathOf(named)}, which is not there, so Git finds no repository. Your files are not affected.`;
  const where = main
    ? `The repository has moved to ${shop.absolutePathOf(main)}. There`
    : 'If the repository has moved, go to it. There';
  const text = `${cause} ${where}, "${shellLine([['git', ...repair]], shop.dialect) ?? 'git worktree repair'}" mends the links.`;
  const steps = main ? [['git', '-C', shop.absolutePathOf(main), ...repair]] : [];
  return [{ code: 'worktree-moved', severity: 'error', subject: CONTROL, text, steps }];
}
