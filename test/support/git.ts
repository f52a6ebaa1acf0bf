/** Real Git, with a scratch HOME. Guard with `needs('git')`. */
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { scratchFolder, writeFiles } from './scratch';

const SETTINGS = `[user]\nname = Ada\nemail = ada@example.test\n[init]\ndefaultBranch = main\n[protocol "file"]\nallow = always\n[gc]\nauto = 0\n`;

export function createGit(extraEnv = {}) {
  const folder = scratchFolder();
  const home = writeFiles(scratchFolder(), { '.gitconfig': SETTINGS });
  const env = {
    PATH: process.env.PATH,
    HOME: home,
    LC_ALL: 'C',
    ...extraEnv,
    GIT_CONFIG_GLOBAL: join(home, '.gitconfig'),
    GIT_CONFIG_NOSYSTEM: '1',
  };
  const path = (...parts) => join(folder, ...parts);
  const run = (tree, ...args) =>
    execFileSync('git', args, { cwd: path(tree), env, encoding: 'utf8', stdio: 'pipe', timeout: 60_000 });
  let edits = 0;
  const edit = (tree) => writeFiles(path(tree), { 'file.txt': `Edit ${++edits}\n` });

  function commit(tree) {
    edit(tree);
    run(tree, 'add', 'file.txt');
    run(tree, 'commit', '-m', 'Edit the file');
  }

  /** A repository with one commit. Gives its path. */
  function init(tree) {
    run('', 'init', tree);
    commit(tree);
    return path(tree);
  }

  /** `git commit -a`, waiting in its editor with index.lock taken. The editor ends when its input does. */
  async function pauseInEditor(tree, { program = 'git', from = tree, options = [], variables = {} } = {}) {
    edit(tree);
    const child = spawn(program, [...options, 'commit', '-a'], {
      cwd: path(from),
      env: { ...env, ...variables, GIT_EDITOR: 'echo waiting; read line; false' },
    });
    const exited = once(child, 'exit');
    await Promise.race([
      once(child.stdout, 'data'),
      exited.then(() => Promise.reject(new Error('Git ended before its editor started.'))),
    ]);
    async function kill() {
      child.kill('SIGKILL');
      await exited;
      child.stdin.destroy();
    }
    return { pid: child.pid, kill };
  }

  return { folder, env, path, run, commit, init, pauseInEditor };
}
