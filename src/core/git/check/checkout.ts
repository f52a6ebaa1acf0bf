/**
 * Files that a checkout or merge was writing when Git died. Git keeps no record of that. The evidence is a file that is
 * newer than index.lock, and is exactly what another commit has under its name. An edit by hand is not.
 */
import { inTurn, NOTHING, saying, type Obstacle } from '../../checks/obstacles';
import { mapBounded } from '../../support/work-queue';
import type { Stat } from '../../transport/backend';
import { isUnstaged, isUntracked, readChanges, stash, type Change } from './changes';
import { newIndex } from './index-file';
import type { GitReader } from './reader';
import { readReflog } from './reflog';
import type { Repository } from './repository';

const SAMPLED_FILES = 20;
const SOUGHT_COMMITS = 500;

/** The first files to be written after the lock was made. */
async function sample({ workTree }: Repository, changes: readonly Change[], sinceMs: number): Promise<string[]> {
  const paths = changes.filter((each) => isUntracked(each) || isUnstaged(each)).map(({ path }) => path);
  const files = await mapBounded(paths, 16, async (path) => ({ path, stat: await workTree?.statIfPresent(path) }));
  return files
    .flatMap(({ path, stat }) => (stat?.kind === 'file' && stat.size > 0 ? { path, at: stat.modifiedMs ?? 0 } : []))
    .filter(({ at }) => at >= sinceMs)
    .sort((one, other) => one.at - other.at)
    .slice(0, SAMPLED_FILES)
    .map(({ path }) => path);
}

/** The commit that has most of these files as they are now. */
async function sourceOf(git: GitReader, paths: readonly string[]): Promise<string | undefined> {
  const hashes = (await git.ask(['hash-object', '--', ...paths]))?.split('\n', paths.length) ?? [];
  const stored = (await git.resolve(hashes)) ?? [];
  const known = paths.flatMap((path, place) => (stored[place] ? { path, id: stored[place] } : []));
  if (known.length === 0) return undefined;
  const lists = await Promise.all(
    [['--no-walk', '--all', 'FETCH_HEAD'], ['--all']].map((range) =>
      git.ask([
        'rev-list',
        '--ignore-missing',
        ...range,
        ...(range.length > 1 ? [] : [`--max-count=${SOUGHT_COMMITS}`]),
      ]),
    ),
  );
  const commits = [...new Set(lists.flatMap((list) => list?.split('\n', SOUGHT_COMMITS) ?? []))].filter(Boolean);
  const ids =
    (await git.resolve(['HEAD', ...commits].flatMap((commit) => known.map(({ path }) => `${commit}:${path}`)))) ?? [];
  // To undo an edit by hand also gives a commit's file: that of HEAD.
  const scores = commits.map(
    (_, place) => known.filter(({ id }, at) => ids[at] !== id && ids[(place + 1) * known.length + at] === id).length,
  );
  const best = Math.max(0, ...scores);
  return best > 0 ? commits[scores.indexOf(best)] : undefined;
}

/** Git takes a missing index for an empty one. `--no-checkout` leaves none either, but no files and no lock. */
export async function lostIndex(repository: Repository, lock: Stat | undefined): Promise<Obstacle[]> {
  const { own, git, shop, workTree } = repository;
  const tracked = workTree && (await git?.ask(['ls-tree', '-z', '--name-only', 'HEAD']))?.split('\0').filter(Boolean);
  if (!tracked?.length) return [];
  if (!lock && !(await workTree?.list())?.some(({ name }) => tracked.includes(name))) return [];
  const subject = shop.pathOf(own.clone('index'));
  const [last] = await readReflog(own, 'HEAD');
  // Later, a missing file may be one that the user deleted.
  const isUnfilled = last?.message.startsWith('clone:');
  const fill = saying(
    'It also writes the files that the clone had not reached. One that was half written shows in "git status".',
    ['git', 'checkout-index', '--all', '--quiet', '--index'],
  );
  const remedy = inTurn(
    saying(`${subject} is missing, so the next commit would delete every file. The command makes a new one.`),
    await newIndex(repository),
    isUnfilled ? fill : NOTHING,
  );
  return [{ code: 'checkout-half-done', severity: 'error', subject, ...remedy }];
}

export async function halfCheckedOut(repository: Repository, lock: Stat | undefined): Promise<Obstacle[]> {
  const { own, git, shop } = repository;
  // A disk may stamp a file's birth later than a write that follows it.
  const sinceMs = lock && Math.min(lock.createdMs ?? Infinity, lock.modifiedMs ?? Infinity);
  if (!git || sinceMs === undefined) return [];
  const changes = (await readChanges(repository)) ?? [];
  const paths = await sample(repository, changes, sinceMs);
  const to = (paths.length > 0 ? await sourceOf(git, paths) : undefined)?.slice(0, 12);
  if (to === undefined) return [];
  const subject = shop.pathOf(own.clone('index.lock'));
  const cause = `${subject} was left by a checkout or merge of ${to}. The files that it had written now look like changes of yours: see "git status". Once the lock is gone, the command clears the way for you to try again.`;
  const how = { label: 'checkout', writing: { from: 'HEAD', to, sinceMs }, onlyWritten: true };
  const remedy = inTurn(saying(cause), await stash(repository, changes, how));
  return [{ code: 'checkout-half-done', severity: 'warning', subject, ...remedy }];
}
