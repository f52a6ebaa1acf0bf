/** Whether a commit that a rebase, cherry-pick or revert was applying has been applied. Git keeps no sure record of that. */
import type { GitReader } from './reader';

interface Commit {
  readonly id: string;
  readonly authored: string;
  readonly message: string;
  readonly paths: string;
}

const MOST_COMPARED = 200;

async function readCommits(git: GitReader, range: readonly string[]): Promise<Commit[]> {
  const format = [
    '--format=%x01%H%x02%ae %at%x02%B%x02',
    '--name-only',
    '--no-renames',
    `--max-count=${MOST_COMPARED}`,
  ];
  const output = (await git.ask(['log', ...format, ...range, '--'])) ?? '';
  return output
    .split('\x01')
    .slice(1)
    .map((entry) => {
      const [id = '', authored = '', message = '', paths = ''] = entry.split('\x02');
      return { id, authored, message, paths: paths.trim() };
    });
}

const subjectOf = ({ message }: Commit): string => message.split('\n', 1)[0] ?? '';

/** @param since The commit that it was to go on top of. Without it, only HEAD can be the result. */
export async function hasLanded(git: GitReader, pick: string, since?: string, isRevert = false): Promise<boolean> {
  const [[original], made] = await Promise.all([
    readCommits(git, ['--no-walk', pick]),
    readCommits(git, since === undefined ? ['--no-walk', 'HEAD'] : [`${since}..HEAD`]),
  ]);
  if (!original) return false;
  if (isRevert) return made.some(({ message }) => message.includes(original.id));
  // A copy that was reworded still has its author's time.
  const isCopy = (commit: Commit): boolean =>
    subjectOf(commit) === subjectOf(original) ||
    (commit.authored === original.authored && commit.paths === original.paths);
  return made.some(isCopy);
}
