/** A clone, and a server that notes each login that it is sent. ada may write, and cy only read. */
import { execFile, execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { after } from 'node:test';
import { Lockkeeper } from '../../src/core/lockkeeper';
import { scratchFolder, writeFiles } from './scratch';

/** Gives ada's login if the header proves it. */
function provenBy(header, method) {
  const field = (name) => new RegExp(`\\b${name}="([^"]*)"`).exec(header)?.[1];
  const md5 = (...parts) => createHash('md5').update(parts.join(':')).digest('hex');
  const isRight = field('response') === md5(md5('ada:x:ada-secret'), 'n', md5(method, field('uri')));
  return isRight ? 'ada:ada-secret' : ':wrong';
}

/** @param anonymous Gives the status for a request with no login. */
export async function startLoginServer({ challenge = 'Basic realm="x"', anonymous = (_method) => 401 } = {}) {
  const sent = [];
  const state = { redirect: undefined };
  const server = createServer(({ url, method, headersDistinct }, response) => {
    const [scheme, value = ''] = (headersDistinct.authorization?.[0] ?? '').split(' ');
    let login = /^basic$/i.test(scheme) ? Buffer.from(value, 'base64').toString() : value && `:${value}`;
    if (scheme === 'Digest') login = provenBy(headersDistinct.authorization[0], method);
    // A user's name alone is no login, and Git goes on from it.
    else if (/:./.test(login)) sent.push(login);
    if (state.redirect) return response.writeHead(302, { location: state.redirect + url }).end();
    const service = /git-\w+-pack$/.exec(url)?.[0];
    const status =
      { 'ada:ada-secret': 200, 'cy:cy-secret': service === 'git-upload-pack' ? 200 : 403 }[login] ?? anonymous(method);
    const type = `application/x-${service}-advertisement`;
    response.writeHead(status, { 'www-authenticate': challenge, 'content-type': type }).end();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  after(() => server.close().closeAllConnections());
  return Object.assign(state, { sent, host: `127.0.0.1:${server.address().port}` });
}

/** `files` are below the home folder, and the clone is `job/r` there. */
export function cloneWith({ local = '', files = {}, variables = {}, trusted = true }) {
  const home = scratchFolder();
  const folder = join(home, 'job/r');
  writeFiles(home, {
    'job/r/.git/HEAD': 'ref: refs/heads/main\n',
    'job/r/.git/config': `[core]\nrepositoryformatversion = 0\n${local}`,
    'job/r/.git/objects/': '',
    'job/r/.git/refs/': '',
    ...files,
  });
  const env = { PATH: process.env.PATH, HOME: home, GIT_CONFIG_NOSYSTEM: '1', GIT_TERMINAL_PROMPT: '0', ...variables };
  const keeper = new Lockkeeper({ environment: env, isTrusted: () => trusted });
  after(() => keeper.close());
  return {
    home,
    folder,
    env,
    logins: keeper.gitLogins,
    explain: (target = 'origin', options = {}) => keeper.gitLogins.explain(target, { folder, ...options }),
    git: (...args) => execFileSync('git', args, { cwd: folder, env, encoding: 'utf8' }),
    push: () =>
      new Promise((done) =>
        execFile('git', ['-c', 'push.default=matching', 'push', '--dry-run'], { cwd: folder, env }, done),
      ),
  };
}
