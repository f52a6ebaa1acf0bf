/** A person who works with the server of gitea.ts. Nothing here blocks, so a relay in the same process keeps running. */
import { execFile } from 'node:child_process';
import { chmodSync, existsSync, readdirSync, readFileSync, statSync, symlinkSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { scratchFolder, writeFiles } from '../scratch';
import { serverPrograms } from './programs';

export const passwordOf = (user) => `${user}-secret-1`;

/** Gives the output of a program that succeeds. */
export async function run(program, args, options = {}) {
  return (await promisify(execFile)(program, args, { timeout: 120_000, maxBuffer: 2 ** 26, ...options })).stdout;
}

let bare;
/** The system may have a git-lfs of its own, so each folder that has one gives way to links to its other programs. */
function pathWithoutGitLfs() {
  bare ??= process.env.PATH.split(delimiter).map((folder) => {
    if (!existsSync(join(folder, 'git-lfs'))) return folder;
    const links = scratchFolder();
    chmodSync(links, 0o755);
    for (const name of readdirSync(folder)) if (name !== 'git-lfs') symlinkSync(join(folder, name), join(links, name));
    return links;
  });
  return bare.join(delimiter);
}

/** A HOME with the user's login in Git's `store` helper, and their key where both OpenSSH and our own client find it. */
export function createAccount(site, user, { gitLfs = true, home = scratchFolder() } = {}) {
  const ssh = (name) => join(home, '.ssh', name);
  writeFiles(home, {
    '.gitconfig': [
      `[user]\nname = ${user}\nemail = ${user}@example.test`,
      '[init]\ndefaultBranch = main\n[gc]\nauto = 0\n[credential]\nhelper = store',
      // OpenSSH does not go by HOME.
      `[core]\nsshCommand = ssh -F ${ssh('config')}\n`,
    ].join('\n'),
    '.ssh/config': `IdentityFile ${ssh('id_ed25519')}\nIdentitiesOnly yes\nIdentityAgent none\nUserKnownHostsFile ${ssh('known_hosts')}\n`,
    '.ssh/known_hosts': site.knownHosts,
    '.ssh/id_ed25519': readFileSync(site.keyOf(user)),
  });
  chmodSync(ssh('id_ed25519'), 0o600);
  const PATH = gitLfs ? dirname(serverPrograms['git-lfs']) + delimiter + process.env.PATH : pathWithoutGitLfs();
  const env = { PATH, HOME: home, LC_ALL: 'C.UTF-8', GIT_CONFIG_NOSYSTEM: '1' };

  /** Replaces the stored login. With null there is none. */
  function storePassword(password, url = site.url) {
    writeFiles(home, { '.git-credentials': password ? `${url.replace('//', `//${user}:${password}@`)}\n` : '' });
  }
  storePassword(passwordOf(user));
  return { user, home, env, storePassword, storedLogins: () => readFileSync(join(home, '.git-credentials'), 'utf8') };
}

/**
 * `over` is `http` or `ssh`; a clone over SSH has no stored password. With `gitLfs`, git-lfs is on PATH and its hooks
 * are installed, so lockable files start read-only. `folder` and `home` are new scratch folders unless given.
 */
export async function cloneFor(site, remotes, user, { over = 'http', folder = scratchFolder(), ...options } = {}) {
  const account = createAccount(site, user, options);
  if (over === 'ssh') account.storePassword(null);
  const git = (...args) => run('git', args, { cwd: folder, env: { ...account.env, GIT_TERMINAL_PROMPT: '0' } });
  const lfs = (...args) => git('lfs', ...args);
  await git('clone', remotes[over], '.');
  if (options.gitLfs !== false) {
    await lfs('install');
    await lfs('post-checkout', '0'.repeat(40), 'HEAD', '1');
  }
  return {
    ...account,
    folder,
    git,
    lfs,
    locks: async () =>
      JSON.parse(await lfs('locks', '--json')).map(({ id, path, owner }) => ({ id, path, owner: owner.name })),
    /** By its mode, since root may write to anything. */
    isWritable: (path) => (statSync(join(folder, path)).mode & 0o200) !== 0,
  };
}
