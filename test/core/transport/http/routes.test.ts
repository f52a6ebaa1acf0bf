import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { after, before, describe, test } from 'node:test';
import { parseLocation } from '../../../../src/core/support/location';
import { httpRequest } from '../../../../src/core/transport/http/client';
import { proxyFor } from '../../../../src/core/transport/http/proxy-settings';
import { needs } from '../../../support/programs';
import { scratchFolder, writeFiles } from '../../../support/scratch';
import { makeCertificates } from '../../../support/servers/certificates';
import { freePort, startServerProcess } from '../../../support/servers/process';
import { startSshd } from '../../../support/servers/sshd';
import { failsWith } from '../../../support/transport-conformance/samples';
import { keeperFor, serve } from './fixtures';

const text = (_, response) => response.end('text');

describe('SOCKS, through ssh -D', needs('ssh', 'sshd', 'openssl', 'git'), () => {
  let sshd, socks, tls;
  before(async () => {
    tls = makeCertificates();
    sshd = await startSshd({ config: 'PermitOpen 127.0.0.1:* localhost:*' });
    const port = await freePort();
    const args = ['-N', '-D', `127.0.0.1:${port}`, '-p', String(sshd.port), '127.0.0.1'];
    socks = await startServerProcess(sshd.env.BRZ_SSH, args, { port, env: sshd.env });
  });
  after(() => Promise.all([socks.stop(), sshd.stop()]));

  for (const scheme of ['socks4', 'socks4a', 'socks5', 'socks5h']) {
    test(`${scheme} carries http and https`, async (context) => {
      const env = { ALL_PROXY: `${scheme}://127.0.0.1:${socks.port}` };
      const { read } = keeperFor(context, { env, settings: { caFiles: [tls.ca] } });
      for (const { url, seen } of [await serve(context, text), await serve(context, text, tls)]) {
        for (const name of ['one', 'two'])
          assert.equal(await read(url.replace('127.0.0.1', 'localhost'), name), 'text');
        assert.deepEqual(
          seen.map((request) => request.url),
          ['/one', '/two'],
        );
      }
      await assert.rejects(read(`http://127.0.0.1:${await freePort()}`), { message: /proxy 127\.0\.0\.1/ });
    });
  }

  test("Git's http.proxy comes before the environment's, and a dead proxy is not gone round", async (context) => {
    const [{ url }, folder] = [await serve(context, text), scratchFolder()];
    const dead = `socks5h://ada:hush@127.0.0.1:${await freePort()}`;
    const read = (config) => {
      writeFiles(folder, { config });
      const env = { PATH: process.env.PATH, GIT_CONFIG_GLOBAL: join(folder, 'config'), ALL_PROXY: dead };
      return keeperFor(context, { env }).read(url);
    };
    assert.equal(await read(`[http]\nproxy = socks5h://127.0.0.1:${socks.port}\n`), 'text');
    assert.equal(await read(`[http "${url}"]\nproxy =\n`), 'text');
    await assert.rejects(read(''), ({ code, message }) => code === 'unreachable' && !message.includes('hush'));
  });
});

test('a SOCKS proxy that refuses the login or stays silent is named, and its password is not', async (context) => {
  const received = [];
  const start = async (onData) => {
    const server = createServer((socket) =>
      socket.on('error', () => undefined).on('data', (data) => onData(socket, data)),
    );
    await once(server.listen(0, '127.0.0.1'), 'listening');
    context.after(() => server.close());
    return { ALL_PROXY: `socks5h://ada:hush@127.0.0.1:${server.address().port}` };
  };
  const refusing = await start(
    (socket, data) => (received.push(String(data)), socket.write(Buffer.from(data[0] === 5 ? [5, 2] : [1, 1]))),
  );
  const target = `http://127.0.0.1:${await freePort()}`;
  await assert.rejects(
    keeperFor(context, { env: refusing }).read(target),
    ({ message }) => /wants another login/.test(message) && !message.includes('hush'),
  );
  assert.match(received[1], /ada.hush/);
  const silent = await start(() => undefined);
  await failsWith(keeperFor(context, { env: silent, settings: { timeoutMs: 200 } }).read(target), 'timeout');
});

test("the editor's noProxy replaces the environment's, and its SOCKS proxy resolves names", (context) => {
  const choose = (env, settings) =>
    proxyFor(parseLocation('https://vcs.example.test'), keeperFor(context, { env, settings }).keeper.network);
  assert.equal(choose({ all_proxy: 'a', no_proxy: '*' }, { noProxy: ['other.test'] }).location.host, 'a');
  assert.equal(choose({}, { proxy: 'socks5://a' }).socks.resolvesNames, true);
  const { socks, location } = choose({ all_proxy: 'socks5://a' }, {});
  assert.deepEqual([socks.resolvesNames, location.port], [false, 1080]);
});

test("proxyStrictSSL excuses a proxy's certificate, and never a server's", needs('openssl'), async (context) => {
  const { url } = await serve(context, text, makeCertificates());
  const read = (settings, target) => keeperFor(context, { settings }).read(target);
  const behind = `http://127.0.0.1:${await freePort()}`;
  await failsWith(read({ proxy: url }, behind), 'certificate');
  assert.equal(await read({ proxy: url, proxyStrictSsl: false }, behind), 'text');
  await failsWith(read({ proxyStrictSsl: false }, url), 'certificate');
});

test("a request's own query and headers are sent, and its secrets stay on their origin", async (context) => {
  const other = await serve(context, (request, response) => request.pipe(response));
  const first = await serve(context, ({ url }, response) =>
    response.writeHead(307, { location: other.url + url }).end(),
  );
  const headers = { Authorization: 'RemoteAuth x', 'X-Token': 'y', 'Content-Type': 'application/json' };
  const request = { location: parseLocation(`${first.url}/locks`), search: '?limit=1', method: 'POST', headers };
  const { network } = keeperFor(context).keeper;
  const reply = await httpRequest(network, { ...request, body: Buffer.from('{}'), maxBytes: 99, repeatable: true }, {});
  assert.equal(String(reply.body), '{}');
  assert.deepEqual(
    [...first.seen, ...other.seen].map(({ url, headers }) => [
      url,
      headers.authorization,
      headers['x-token'],
      headers['content-type'],
    ]),
    [
      ['/locks?limit=1', 'RemoteAuth x', 'y', 'application/json'],
      ['/locks?limit=1', undefined, undefined, 'application/json'],
    ],
  );
});
