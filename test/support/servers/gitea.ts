/**
 * Gitea on loopback, as a real server of Git LFS locks. Guard with `needsGitea()`, and start one for a test file.
 *
 *     const gitea = await startGitea();
 *     const repository = await gitea.createRepository();          // ada owns it, bo may write, cy may only read
 *     const bo = await repository.clone('bo', { over: 'ssh' });   // see gitea-clone.ts for the options
 *     await bo.lfs('lock', 'art/hero.psd');                       // the real git-lfs; also `bo.git(...)`
 *     await runCli(['files'], bo);                                // a clone has `env`, `folder` and `home`
 *     await bo.locks();                                           // [{ id, path, owner }], as git-lfs lists them
 *     await repository.lock('ada', 'art/map.psd');                // by HTTP, with no clone; also `unlock`, `locks`
 *     await gitea.requestsDuring(() => work());                   // ['GET /ada/game1.git/info/lfs/locks 200', ...]
 *     await gitea.stop();
 */
import { chmodSync, copyFileSync, readFileSync } from 'node:fs';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { scratchFolder, writeFiles } from '../scratch';
import { cloneFor, createAccount, passwordOf, run } from './gitea-clone';
import { freePort, startServerProcess } from './process';
import { needsServers, serverPrograms } from './programs';

export { passwordOf };

export const needsGitea = () => needsServers('gitea', 'git-lfs');

const USERS = ['ada', 'bo', 'cy'];
const NOBODY = 65534;
const LFS_TYPE = 'application/vnd.git-lfs+json';

/** What a new repository has, unless the test says otherwise. */
export const GAME_FILES = {
  '.gitattributes': '*.psd lockable\n',
  'README.md': 'A game\n',
  'art/hero.psd': 'hero\n',
  'art/map.psd': 'map\n',
  'art/two words.psd': 'two words\n',
  'art/é.psd': 'accent\n',
};

function configuration({ folder, account, port, sshPort }) {
  const off = ['oauth2', 'cron.update_checker', 'mirror', 'actions', 'packages'];
  const sections = {
    ...Object.fromEntries(off.map((name) => [name, { ENABLED: false }])),
    server: {
      HTTP_ADDR: '127.0.0.1',
      HTTP_PORT: port,
      ROOT_URL: `http://127.0.0.1:${port}/`,
      OFFLINE_MODE: true,
      LFS_START_SERVER: true,
      START_SSH_SERVER: true,
      BUILTIN_SSH_SERVER_USER: 'git',
      SSH_LISTEN_HOST: '127.0.0.1',
      SSH_PORT: sshPort,
      SSH_SERVER_HOST_KEYS: join(folder, 'host-key'),
    },
    database: { DB_TYPE: 'sqlite3', SQLITE_JOURNAL_MODE: 'WAL', SQLITE_TIMEOUT: 60_000 },
    // Gitea hashes the password at every request, which at its usual strength is most of a test's time.
    security: { INSTALL_LOCK: true, PASSWORD_HASH_ALGO: 'pbkdf2$100$50' },
    // It would make an RSA key at each start.
    oauth2: { ENABLED: false, JWT_SIGNING_ALGORITHM: 'HS256' },
    indexer: { ISSUE_INDEXER_TYPE: 'db' },
    log: {
      LEVEL: 'Warn',
      'logger.router.MODE': '',
      'logger.access.MODE': 'requests',
      ACCESS_LOG_TEMPLATE: '{{.Ctx.Req.Method}} {{.Ctx.Req.URL.RequestURI}} {{.ResponseWriter.Status}}',
    },
    'log.requests': { MODE: 'file', LEVEL: 'Info', FLAGS: 'none', FILE_NAME: join(folder, 'access.log') },
  };
  const lines = Object.entries(sections).flatMap(([name, values]) => [
    `[${name}]`,
    ...Object.entries(values).map(([key, value]) => `${key} = ${value}`),
  ]);
  return `RUN_USER = ${account}\n${lines.join('\n')}\n`;
}

async function until(condition, what) {
  for (const deadline = Date.now() + 60_000; !(await condition()); await sleep(20)) {
    if (Date.now() > deadline) throw new Error(`Gave up waiting for ${what}.`);
  }
}

/** Gives the public half. */
async function makeKey(file) {
  await run('ssh-keygen', ['-q', '-t', 'ed25519', '-N', '', '-C', '', '-f', file]);
  return readFileSync(`${file}.pub`, 'utf8').trim();
}

async function launch() {
  const folder = scratchFolder();
  const [port, sshPort] = await Promise.all([freePort(), freePort()]);
  const isRoot = process.getuid() === 0;
  const account = isRoot ? 'nobody' : userInfo().username;
  writeFiles(folder, { 'app.ini': configuration({ folder, account, port, sshPort }) });
  const hostKey = await makeKey(join(folder, 'host-key'));
  let program = serverPrograms.gitea;
  if (isRoot) {
    // Gitea refuses to be root, and nobody else can reach root's cache.
    copyFileSync(program, (program = join(folder, 'gitea')));
    chmodSync(program, 0o755);
    await run('chown', ['-R', `${NOBODY}:${NOBODY}`, folder]);
  }
  const options = {
    cwd: folder,
    env: { PATH: `/usr/bin:/bin:${process.env.PATH}`, HOME: folder, USER: account },
    ...(isRoot && { uid: NOBODY, gid: NOBODY }),
  };
  const place = ['--work-path', folder, '--config', join(folder, 'app.ini')];
  const server = await startServerProcess(program, [...place, 'web'], { port, ...options });
  const admin = (...args) => run(program, [...place, 'admin', ...args], options);
  return { server, folder, sshPort, hostKey, admin };
}

export async function startGitea() {
  const { server, folder, sshPort, hostKey, admin } = await launch();
  const url = `http://127.0.0.1:${server.port}`;
  const keys = scratchFolder();

  async function request(user, method, path, body = undefined, type = 'application/json') {
    const authorization = `Basic ${btoa(`${user}:${passwordOf(user)}`)}`;
    const headers = { authorization, accept: type, 'content-type': type, connection: 'close' };
    const reply = await fetch(url + path, { method, headers, body: JSON.stringify(body) });
    const text = await reply.text();
    if (!reply.ok) throw new Error(`${method} ${path} gave ${reply.status}: ${text}\n${server.output()}`);
    return text ? JSON.parse(text) : undefined;
  }

  const login = (username) => ({ username, password: passwordOf(username), email: `${username}@example.test` });
  const flags = Object.entries(login('keeper')).map(([name, value]) => `--${name}=${value}`);
  await admin('user', 'create', '--admin', '--must-change-password=false', ...flags);
  for (const user of USERS) {
    await request('keeper', 'POST', '/api/v1/admin/users', { ...login(user), must_change_password: false });
    await request(user, 'POST', '/api/v1/user/keys', { title: user, key: await makeKey(join(keys, user)) });
  }

  const site = {
    url,
    sshPort,
    /** The line that trusts its SSH server. */
    knownHosts: `[127.0.0.1]:${sshPort} ${hostKey}\n`,
    keyOf: (user) => join(keys, user),
  };

  let marks = 0;
  /** `METHOD PATH STATUS` for each HTTP request that has been answered. The log lags, so a mark is sent through it. */
  async function requests() {
    const mark = `/api/healthz?mark=${++marks} `;
    await (await fetch(url + mark.trim(), { headers: { connection: 'close' } })).text();
    const read = () => readFileSync(join(folder, 'access.log'), 'utf8');
    await until(() => read().includes(mark), "Gitea's access log");
    return read()
      .split('\n')
      .filter((line) => line && !/ \/api\/(healthz|internal)/.test(line));
  }

  async function requestsDuring(work) {
    const before = (await requests()).length;
    await work();
    return (await requests()).slice(before);
  }

  let repositories = 0;
  /** A private repository with one commit of `files`, and no locks. */
  async function createRepository({ files = GAME_FILES } = {}) {
    const name = `game${++repositories}`;
    await request('ada', 'POST', '/api/v1/user/repos', { name, private: true, default_branch: 'main' });
    for (const [user, permission] of Object.entries({ bo: 'write', cy: 'read' })) {
      await request('ada', 'PUT', `/api/v1/repos/ada/${name}/collaborators/${user}`, { permission });
    }
    const path = `/ada/${name}.git`;
    const remotes = { http: url + path, ssh: `ssh://git@127.0.0.1:${sshPort}${path}` };

    const seed = { cwd: writeFiles(scratchFolder(), files), env: createAccount(site, 'ada', { gitLfs: false }).env };
    for (const args of [['init'], ['add', '.'], ['commit', '-m', 'Start'], ['push', remotes.http, 'main']]) {
      await run('git', args, seed);
    }

    const lfs = (user, method, rest, body) => request(user, method, `${path}/info/lfs/locks${rest}`, body, LFS_TYPE);
    const brief = (lock) => ({ id: lock.id, path: lock.path, owner: lock.owner.name });
    return {
      name,
      remotes,
      lfsUrl: `${remotes.http}/info/lfs`,
      clone: (user, options = {}) => cloneFor(site, remotes, user, options),
      lock: async (user, file) => brief((await lfs(user, 'POST', '', { path: file })).lock),
      unlock: async (user, id) => void (await lfs(user, 'POST', `/${id}/unlock`, { force: true })),
      locks: async () => ((await lfs('ada', 'GET', '')).locks ?? []).map(brief),
    };
  }

  return { ...server, ...site, database: join(folder, 'data/gitea.db'), createRepository, requests, requestsDuring };
}
