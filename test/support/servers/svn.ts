// One Subversion repository over each protocol. ada and bo may write, and cy may only read.
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { chmodSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { scratchFolder, writeFiles } from '../scratch';
import { createSvn } from '../svn';
import { protect, startApache } from './apache';
import { freePort, startServerProcess } from './process';
import { makeKey, startSshd } from './sshd';

const USERS = { ada: 'ada-secret', bo: 'bo-secret', cy: 'cy-secret' };

/** As svn leaves it after a login at a desktop. */
export function saveLogin(home, url, username, password = USERS[username]) {
  const { protocol, host } = new URL(url);
  const realm = `<${protocol}//${host}> game`;
  const pairs = Object.entries({ passtype: 'simple', password, 'svn:realmstring': realm, username });
  const text = pairs.map(([key, value]) => `K ${key.length}\n${key}\nV ${value.length}\n${value}\n`).join('');
  writeFiles(home, {
    [`.subversion/auth/svn.simple/${createHash('md5').update(realm).digest('hex')}`]: `${text}END\n`,
  });
}

/** Each gives the repository's `url`, and `admit`, which sets up a user's home. */
const servers = {
  file: (repository) => ({
    url: `file://${repository}`,
    admit(home, user) {
      const uuid = execFileSync('svnlook', ['uuid', repository], { encoding: 'utf8' }).trim();
      const text = `K 15\nsvn:realmstring\nV 36\n${uuid}\nK 8\nusername\nV ${user.length}\n${user}\nEND\n`;
      writeFiles(home, { [`.subversion/auth/svn.username/${createHash('md5').update(uuid).digest('hex')}`]: text });
    },
  }),

  async svn(repository) {
    const port = await freePort();
    const args = ['-d', '--foreground', '--listen-host', '127.0.0.1', '--listen-port', `${port}`, '-r', repository];
    const url = `svn://127.0.0.1:${port}`;
    return {
      ...(await startServerProcess('svnserve', args, { port })),
      url,
      admit: (home, user) => saveLogin(home, url, user),
    };
  },

  async http(repository) {
    chmodSync(dirname(repository), 0o755);
    execFileSync('chmod', ['-R', 'a+rwX', repository]);
    const apache = await startApache({
      modules: ['dav', 'dav_svn', 'authz_svn'],
      extraConfig: `<Location /game>\nDAV svn\nSVNPath ${repository}\nAuthzSVNAccessFile ${repository}/conf/authz\n</Location>
${protect({ realm: 'game', users: USERS, location: '/game' })}`,
    });
    return { ...apache, url: `${apache.url}/game`, admit: (home, user) => saveLogin(home, apache.url, user) };
  },

  async 'svn+ssh'(repository) {
    const sshd = await startSshd();
    const keys = scratchFolder();
    const line = (user) => `command="svnserve -t -r ${repository} --tunnel-user=${user}" ${makeKey(join(keys, user))}`;
    sshd.authorize(...Object.keys(USERS).map(line));
    const ssh = `ssh -F /dev/null -l ${sshd.user} -p ${sshd.port} -o KexAlgorithms=curve25519-sha256 -o UserKnownHostsFile=${sshd.clientHome}/.ssh/known_hosts`;
    const admit = (home, user) =>
      writeFiles(home, { '.subversion/config': `[tunnels]\nssh = $SVN_SSH ${ssh}\n  -i ${join(keys, user)}\n` });
    return { ...sshd, url: 'svn+ssh://127.0.0.1', admit };
  },
};

/** Every file of `names` that ends in .psd needs a lock. */
export async function startSvnTeam(protocol, names) {
  const {
    env: shared,
    repository,
    checkout,
    run,
  } = createSvn(Object.fromEntries(names.map((name) => [name, `${name}\n`])));
  const seed = checkout('seed');
  run(
    ['propset', 'svn:needs-lock', '*', ...names.filter((name) => name.endsWith('.psd')).map((name) => `./${name}@`)],
    seed,
  );
  run(['commit', '-m', 'Mark'], seed);
  writeFiles(repository, {
    'conf/svnserve.conf': '[general]\nanon-access = none\npassword-db = passwd\nauthz-db = authz\nrealm = game\n',
    'conf/passwd': `[users]\n${Object.entries(USERS)
      .map((pair) => `${pair.join(' = ')}\n`)
      .join('')}`,
    'conf/authz': '[/]\nada = rw\nbo = rw\ncy = r\n',
  });
  const server = await servers[protocol](repository);

  /** A working copy, and a home with that user's login. */
  function member(user, ...options) {
    const [folder, env] = [scratchFolder(), { ...shared, HOME: scratchFolder() }];
    server.admit(env.HOME, user);
    const svn = (...args) =>
      execFileSync('svn', ['--non-interactive', ...args], { env, cwd: folder, encoding: 'utf8', stdio: 'pipe' });
    svn('checkout', ...options, `${server.url}/trunk`, '.');
    return { folder, env, svn };
  }

  /** `{ path: owner }` by the repository's own word, from its root. */
  function held() {
    const text = execFileSync('svnadmin', ['lslocks', repository], { env: shared, encoding: 'utf8' });
    return Object.fromEntries(
      [...text.matchAll(/^Path: \/(.*)\n.*\nOwner: (.*)/gm)].map(([, path, owner]) => [path, owner]),
    );
  }
  return { server, repository, member, held, stop: () => server.stop?.() };
}
