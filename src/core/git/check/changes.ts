/** What differs from HEAD, which of it a dying Git wrote, and how to put it away so that it can be brought back. */
import { NOTHING, saying, type Remedy } from '../../checks/obstacles';
import { shellLine, type Step } from '../../checks/shell-line';
import { someOf } from '../../support/format';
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

/** It shows a submodule's commit, and starts no Git there. */
export const STATUS = ['status', '--porcelain', '-z', '--no-renames', '--ignore-submodules=dirty'];
/** Past this a command names no files, so that a person can still read it. */
const LISTED_CHARACTERS = 600;
const MOST_COMPARED = 200;
const ASSUMED_UNCHANGED = /(?<=^|\0)h \d+ ([0-9a-f]+) 0\t([^\0]+)/g;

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
  /** The commit to which a later step resets the files. What that would overwrite goes too. */
  readonly resetTo?: string;
}

/** The changed files that are marked "assume unchanged". Git's status passes over them, and a stash overwrites them. */
async function hiddenChanges({ git, workTree }: Repository): Promise<string[]> {
  const entries = [...((await git?.ask(['ls-files', '-v', '--stage', '-z'])) ?? '').matchAll(ASSUMED_UNCHANGED)];
  const isFile = await mapBounded(entries, 16, async ([, , path = '']) => (await workTree?.statIfPresent(path))?.kind);
  const files = entries.filter((_, place) => isFile[place] === 'file');
  if (files.length === 0) return [];
  const input = files.map(([, , path]) => `${path}\n`).join('');
  const hashes = (await git?.ask(['hash-object', '--stdin-paths'], { input }))?.split('\n');
  return files.flatMap(([, id, path = ''], place) => (hashes?.[place] === id ? [] : path));
}

/** The files that Git does not track now, ignored or not, where this commit has one. */
async function inTheWayOf({ git, workTree }: Repository, commit: string): Promise<string[]> {
  const lacking = ['diff-index', '--cached', '-z', '--name-only', '--no-renames', '--diff-filter=D', commit, '--'];
  const paths = (await git?.ask(lacking))?.split('\0').filter(Boolean) ?? [];
  const stats = await mapBounded(paths, 16, async (path) => workTree?.statIfPresent(path).catch(() => undefined));
  return paths.filter((_, place) => stats[place] && stats[place].kind !== 'directory');
}

export async function stash(repository: Repository, changes: readonly Change[], how: Stashing): Promise<Remedy> {
  const { own, shop } = repository;
  const { label, writing, onlyWritten, keepIndex, resetTo } = how;
  const written = writing ? await changesBy(repository, changes, writing) : [];
  const all = [...changes.filter((change) => !isUntracked(change)), ...written.filter(isUntracked)];
  const isEmpty = (onlyWritten ? written : all).length === 0;
  if (isEmpty && resetTo === undefined) return NOTHING;
  const hidden = await hiddenChanges(repository);
  const inTheWay = (resetTo === undefined ? [] : await inTheWayOf(repository, resetTo)).filter(
    (path) => !written.some((each) => each.path === path),
  );
  if (isEmpty && hidden.length + inTheWay.length === 0) return NOTHING;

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
  const notes: string[] = [];
  if (!chosen && hidden.length > 0) {
    adding.push(['git', 'update-index', '-q', '--unmerged', '--really-refresh']);
    notes.push(`That includes ${someOf(hidden, 3)}, which Git then no longer assumes unchanged.`);
  }
  const isByList = !named && toAdd.some(isUntracked);
  if (inTheWay.length > 0) {
    if (!isByList) adding.push(['git', '--literal-pathspecs', 'add', '--force', '--', ...inTheWay]);
    notes.push(`That includes your ${someOf(inTheWay, 3)}, which going back would overwrite.`);
  }
  if (named?.length) adding.push(['git', 'add', '--', ...named]);
  if (!named && !toAdd.every(isUntracked)) adding.push(['git', 'add', '--update']);
  if (writing && isByList) {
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
    [
      `${what} go into a stash named ${name}, which "git stash pop" brings back.`,
      ...notes,
      `Your ${inTheWay.length > 0 ? 'other' : 'own'} untracked files stay.`,
    ].join(' '),
    ...adding,
    chosen ? [...push, '--', ...chosen] : push,
  );
}
