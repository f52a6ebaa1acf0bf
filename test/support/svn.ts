// The real Subversion, in a home of its own, with a repository that it reaches over file://.
import { execFileSync } from 'node:child_process';
import { appendFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { PAUSE, startPaused } from './hg';
import { scratchFolder, writeFiles } from './scratch';

/** Gives a scratch `folder`, the `env` that svn and Lockkeeper should share, and a repository at `url` that has `files`. */
export function createSvn(files = { 'notes.txt': '1\n', 'art/hero.psd': 'hero\n' }, folder = scratchFolder()) {
  const env = {
    PATH: process.env.PATH,
    HOME: scratchFolder(),
    LC_ALL: 'C.UTF-8',
    SVN_I_LOVE_CORRUPTED_WORKING_COPIES_SO_DISABLE_SLEEP_FOR_TIMESTAMPS: 'yes',
  };
  const repository = join(scratchFolder(), 'repository');
  const url = `${pathToFileURL(repository)}/trunk`;
  const run = (args, cwd = '') =>
    execFileSync('svn', ['--non-interactive', ...args], {
      env,
      cwd: resolve(folder, cwd),
      encoding: 'utf8',
      stdio: 'pipe',
    });
  execFileSync('svnadmin', ['create', repository], { env });
  run(['import', '-m', 'Start', writeFiles(scratchFolder(), files), url]);
  const change = (tree, file) => appendFileSync(join(tree, file), 'change\n');

  return {
    folder,
    env,
    repository,
    url,
    run,
    /** Makes a working copy, and gives its path. */
    checkout: (name, ...args) => (run(['checkout', ...args, url, name]), join(folder, name)),
    commit: (tree, file = 'notes.txt') => (change(tree, file), run(['commit', '-m', 'change'], tree)),
    /** A commit of all that is in `tree`, which holds its lock while it waits for its message. */
    pauseInEditor(tree, file = 'notes.txt', options = {}) {
      change(tree, file);
      return startPaused('svn', ['commit', '--force-interactive', '--editor-cmd', PAUSE], {
        env,
        cwd: tree,
        ...options,
      });
    },
  };
}
