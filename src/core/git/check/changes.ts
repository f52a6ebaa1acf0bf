/** What differs from HEAD, which of it a dying Git wrote, and how to put it away so that it can be brought back. */
import { NOTHING, saying, type Remedy } from '../../checks/obstacles';
import { shellLine, type Step } from '../../checks/shell-line';
import { mapBounded } from '../../support/work-queue';
import type { Repository } from './repository';

export interface Change {
  readonly path: string;
  /** The two letters of `git status --short`. */
  readonly letters: string;
}

/** A step that was writing the files of `to` over those of `from` when Git died. */
export interface Writing {
  readonly from: string;
  readonly to: string;
  /** Without it, the step may never have run, and only a file that is exactly as in `to` counts. */
  readonly sinceMs?: number;
}

export const STATUS = ['status', '--porcelain', '-z', '--no-renames', '--ignore-submodules=all'];
/** Past this a command names no files, so that a person can still read it. */
const LISTED_CHARACTERS = 600;
const MOST_COMPARED = 200;

export const isUntracked = ({ letters }: Change): boolean => letters === '??';
export const isUnmerged = ({ letters }: Change): boolean => /U|AA|DD/.test(letters);
export const isStaged = (change: Change): boolean => !isUntracked(change) && !change.letters.startsWith(' ');
export const isUnstaged = (change: Change): boolean => !isUntracked(change) && !change.letters.endsWith(' ');
/** A stash refuses these, or passes over them, until they are added. ` A` is `git add --intent-to-add`. */
const needsAdding = (change: Change): boolean => isUntracked(change) || isUnmerged(change) || change.letters === ' A';

/** Gives `undefined` where Git cannot be asked. */
export async function readChanges({ git, workTree }: Repository): Promise<Change[] | undefined> {
  const output = workTree && (await git?.ask([...STATUS, '--untracked-files=all']));
  return output?.split('\0').flatMap((line) => (line ? { letters: line.slice(0, 2), path: line.slice(3) } : []));
}

/** The changes that the step may have made. An untracked file that is older than the step is the user's. */
export async function changesBy(
  { git, workTree }: Repository,
  changes: readonly Change[],
  { from, to, sinceMs }: Writing,
): Promise<Change[]> {
  const differing = await git?.ask(['diff-tree', '-r', '-z', '--name-only', '--no-renames', from, to, '--']);
  const paths = new Set(differing?.split('\0'));
  const inStep = changes.filter(({ path }) => paths.has(path));
  if (sinceMs === undefined) {
    const some = inStep.filter(isUntracked).slice(0, MOST_COMPARED);
    const names = some.map(({ path }) => path);
    const hashes = some.length > 0 ? (await git?.ask(['hash-object', '--', ...names]))?.split('\n') : [];
    const ids = await git?.resolve(names.map((path) => `${to}:${path}`));
    return some.filter((_, place) => ids?.[place] !== undefined && ids[place] === hashes?.[place]);
  }
  const isNew = await mapBounded(inStep, 16, async ({ path }) => {
    const stat = await workTree?.statIfPresent(path);
    return (stat?.modifiedMs ?? Infinity) >= sinceMs;
  });
  return inStep.filter((_, place) => isNew[place]);
}

export interface Stashing {
  /** Goes into the stash's name. */
  readonly label: string;
  /** With it, the untracked files that this step wrote go too. The user's own never do. */
  readonly writing?: Writing;
  /** Leaves other changes in place, where the files can be named. */
  readonly onlyWritten?: boolean;
  /** Leaves what is staged in place. */
  readonly keepIndex?: boolean;
}

export async function stash(repository: Repository, changes: readonly Change[], how: Stashing): Promise<Remedy> {
  const { own, shop } = repository;
  const { label, writing, onlyWritten, keepIndex } = how;
  const written = writing ? await changesBy(repository, changes, writing) : [];
  const all = [...changes.filter((change) => !isUntracked(change)), ...written.filter(isUntracked)];
  if ((onlyWritten ? written : all).length === 0) return NOTHING;

  const listed = (some: readonly Change[]): string[] | undefined => {
    const words = some.map(({ path }) => (/^:|[*?[\\]/.test(path) ? `:(literal)${path}` : path));
    const line = shellLine([words], shop.dialect);
    return line !== null && line.length <= LISTED_CHARACTERS ? words : undefined;
  };
  // A path whose deletion is staged matches nothing.
  const chosen =
    onlyWritten && !written.some(({ letters }) => letters === 'D ') && !changes.some(isUnmerged)
      ? listed(written)
      : undefined;
  const toAdd = all.filter(needsAdding);
  const named = listed(toAdd);
  const adding: Step[] = [];
  if (named?.length) adding.push(['git', 'add', '--', ...named]);
  if (!named && !toAdd.every(isUntracked)) adding.push(['git', 'add', '--update']);
  if (!named && writing && toAdd.some(isUntracked)) {
    const list = shop.pathOf(own.clone('aside-new-files'));
    const added = ['-r', '-z', '--name-only', '--no-renames', '--diff-filter=A', `--output=${list}`];
    const fromList = [`--pathspec-from-file=${list}`, '--pathspec-file-nul'];
    adding.push(
      ['git', 'diff-tree', ...added, writing.from, writing.to],
      ['git', '--literal-pathspecs', 'reset', '--quiet', ...fromList, writing.to],
    );
  }
  const name = `kept-${label}`;
  const push = ['git', 'stash', 'push', ...(keepIndex ? ['--keep-index'] : []), '--message', name];
  const what = chosen ? 'Those files' : keepIndex ? 'Unstaged changes' : 'Changed files';
  return saying(
    `${what} go into a stash named ${name}, which "git stash pop" brings back. Your own untracked files stay.`,
    ...adding,
    chosen ? [...push, '--', ...chosen] : push,
  );
}
