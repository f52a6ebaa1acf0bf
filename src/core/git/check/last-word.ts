/** Whether Git's own commands work here, whatever our readers have found. */
import { complaintOf } from '../../checks/complaints';
import type { Obstacle } from '../../checks/obstacles';
import type { Environment } from '../../machine/environment';
import { LONGEST_TIMER_MS } from '../../support/scheduling';
import { mapBounded } from '../../support/work-queue';
import type { Transport } from '../../transport/transport';
import { CONTROL } from '../layout/git-directory';
import { STATUS } from './changes';
import { GitReader } from './reader';
import type { Repository } from './repository';

const TRACKED_STATUS = [...STATUS, '--untracked-files=no'];
const SUBMODULE = /(?<=^|\0)160000 [0-9a-f]+ 0\t([^\0]+)/g;
const SUBMODULE_DEPTH = 4;
/** Git knows the empty tree without storing it, but an older fsck misses it on a new orphan branch. */
const ONLY_EMPTY_TREE = /^missing tree (4b825dc642cb|6ef19b41225c)[0-9a-f]+\n$/;

/** `git status` fails wherever that of a submodule does. Each has settings of its own, and so a reader of its own. */
async function complaintsInSubmodules(
  git: GitReader,
  tree: Transport,
  environment: Environment,
  above: readonly string[] = [],
): Promise<Obstacle[]> {
  if (above.length >= SUBMODULE_DEPTH || !(await tree.has('.gitmodules').catch(() => false))) return [];
  const entries = [...((await git.ask(['ls-files', '--stage', '-z'])) ?? '').matchAll(SUBMODULE)];
  const complaints = await mapBounded(entries, 4, async ([, path = '']) => {
    if (!(await tree.has(`${path}/${CONTROL}`).catch(() => false))) return [];
    const [folder, paths] = [tree.clone(path), [...above, path]];
    const { git: inner, opening } = await GitReader.open(folder, environment);
    const own = complaintOf(`git -C ${paths.join('/')} status`, inner ? await inner.run(TRACKED_STATUS) : opening);
    return [...own, ...(inner ? await complaintsInSubmodules(inner, folder, environment, paths) : [])];
  });
  const listing = ['config', '--file', '.gitmodules', '--name-only', '--list'];
  return [...(entries.length > 0 ? complaintOf('git status', await git.run(listing)) : []), ...complaints.flat()];
}

const lacksTree = async (git: GitReader): Promise<boolean> =>
  (await git.idOf('HEAD')) !== undefined && (await git.idOf('HEAD^{tree}')) === undefined;

export async function complaintsOfGit(
  git: GitReader,
  { own, workTree: tree }: Repository,
  environment: Environment,
): Promise<Obstacle[]> {
  // Before its first checkout, a partial clone may lack even the top folder, which its status would fetch.
  const isUnfetched = !(await own.has('index').catch(() => true)) && (await lacksTree(git));
  // A branch without commits has no log, and is sound.
  const isOnBranch = (await git.ask(['symbolic-ref', '--quiet', 'HEAD'])) !== undefined;
  const commands = [
    ...(isOnBranch ? [] : [['log', '-1', '--format=%H']]),
    ...(tree && !isUnfetched ? [TRACKED_STATUS] : []),
    // It reads every ref, the object that each leads to, and the index of every work tree.
    ['rev-list', '--all', '--indexed-objects', '--no-walk', '--quiet'],
    // A commit needs the folders of the last one, and a log its parents. A partial clone lacks some on purpose.
    ['rev-list', '--objects', '--no-walk', '--missing=allow-promisor', '--ignore-missing', '--quiet', 'HEAD', '--'],
    ['rev-list', '--max-count=1', '--ignore-missing', '--quiet', 'HEAD', '--'],
    ['worktree', 'list'],
  ];
  const complaints = commands.map(async (words) =>
    complaintOf(`git ${words[0] === 'status' ? 'status' : words.join(' ')}`, await git.run(words)),
  );
  return (await Promise.all([...complaints, tree ? complaintsInSubmodules(git, tree, environment) : []])).flat();
}

export async function verifyObjects(git: GitReader): Promise<Obstacle[]> {
  // A reflog may name a commit that an earlier crash took, which is no damage now.
  const result = await git.run(['fsck', '--full', '--no-dangling', '--no-reflogs', '--no-progress'], {
    deadlineMs: LONGEST_TIMER_MS,
  });
  if (result.outcome !== 'exited') return complaintOf('git fsck', result);
  // It names what is missing on its output, and says "notice:" of a repository that is merely new.
  const errors = `${result.errors.replace(/^notice: .*\n/gm, '')}${result.output}`;
  const complaints = ONLY_EMPTY_TREE.test(errors) ? [] : complaintOf('git fsck', { ...result, errors });
  if (complaints.some(({ severity }) => severity === 'error')) return complaints;
  // gc passes over such a commit, but fails at one that is there without its files or parents.
  const walk = ['rev-list', '--objects', '--missing=allow-promisor', '--quiet', '--reflog', '--not', '--all'];
  const logged = complaintOf('git rev-list --objects --reflog', await git.run(walk, { deadlineMs: LONGEST_TIMER_MS }));
  return [...complaints, ...logged.filter(({ severity }) => severity === 'error')];
}
