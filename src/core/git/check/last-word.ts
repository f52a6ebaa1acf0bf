/** Whether Git's own commands work here, whatever our readers have found. */
import { complaintOf } from '../../checks/complaints';
import type { Obstacle } from '../../checks/obstacles';
import { STATUS } from './changes';
import type { GitReader } from './reader';

/** The longest that a timer can wait. A person can cancel. */
const UNBOUNDED_MS = 2 ** 31 - 1;

export async function complaintsOfGit(git: GitReader, hasWorkTree: boolean): Promise<Obstacle[]> {
  // A branch without commits has no log, and is sound.
  const isOnBranch = (await git.ask(['symbolic-ref', '--quiet', 'HEAD'])) !== undefined;
  const commands = [
    ...(isOnBranch ? [] : [['log', '-1', '--format=%H']]),
    ...(hasWorkTree ? [[...STATUS, '--untracked-files=no']] : []),
    // It reads every ref, and the object that each leads to.
    ['rev-list', '--all', '--no-walk', '--quiet'],
    ['worktree', 'list'],
  ];
  const complaints = commands.map(async (words) =>
    complaintOf(`git ${words[0] === 'status' ? 'status' : words.join(' ')}`, await git.run(words)),
  );
  return (await Promise.all(complaints)).flat();
}

export async function verifyObjects(git: GitReader): Promise<Obstacle[]> {
  // A reflog may name a commit that an earlier crash took, which is no damage now.
  const result = await git.run(['fsck', '--full', '--no-dangling', '--no-reflogs', '--no-progress'], {
    deadlineMs: UNBOUNDED_MS,
  });
  if (result.outcome !== 'exited') return complaintOf('git fsck', result);
  // It names what is missing on its output, and says "notice:" of a repository that is merely new.
  const errors = `${result.errors.replace(/^notice: .*\n/gm, '')}${result.output}`;
  return complaintOf('git fsck', { ...result, errors });
}
