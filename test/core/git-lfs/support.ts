import { once } from 'node:events';
import { createServer } from 'node:http';
import { after } from 'node:test';
import { Lockkeeper } from '../../../src/core/lockkeeper';
import { scratchFolder, writeFiles } from '../../support/scratch';
import { run } from '../../support/servers/gitea-clone';

const endings = [];
after(() => Promise.all(endings.map((end) => end())));

/** The work tree of a clone, in a process of its own as far as logins go. */
export async function openTree({ folder, env }, { mayContact = undefined, ...options } = {}) {
  const keeper = new Lockkeeper({ environment: env, isTrusted: () => true, ...options });
  endings.push(() => keeper.close());
  const reopen = () => keeper.fileLocks.open(folder, { mayContact });
  return Object.assign(await reopen(), { reopen });
}

/** A repository with no commit. `settings` are pairs, and a key may repeat. */
export async function plainRepository(settings = [], files = {}) {
  const [folder, home] = [writeFiles(scratchFolder(), files), scratchFolder()];
  writeFiles(home, { '.gitconfig': '[user]\nname = ada\nemail = ada@example.test\n' });
  const env = { PATH: process.env.PATH, HOME: home, GIT_CONFIG_NOSYSTEM: '1' };
  const git = (...args) => run('git', args, { cwd: folder, env });
  await git('init', '-b', 'main');
  for (const [key, value] of settings) await git('config', '--add', key, value);
  return { folder, home, env, git };
}

/** `answer` gives `[status, body, headers]`, or nothing to drop the connection. */
export async function fakeServer(answer) {
  const requests = [];
  const server = createServer(async (incoming, response) => {
    const text = Buffer.concat(await incoming.toArray()).toString();
    const request = {
      method: incoming.method,
      url: incoming.url,
      headers: incoming.headers,
      body: text && JSON.parse(text),
    };
    requests.push(request);
    const [status, body, headers] = (await answer(request, requests.length)) ?? [];
    if (status === undefined) response.destroy();
    else response.writeHead(status, headers).end(typeof body === 'string' ? body : JSON.stringify(body));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  endings.push(() => server.close().closeAllConnections());
  return { url: `http://127.0.0.1:${server.address().port}`, requests };
}

export const outcomes = (results) => results.map((result) => result.problem?.code ?? result.outcome);
