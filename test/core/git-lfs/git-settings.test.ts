// Git's settings for reaching a server, and who may set them.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:https';
import type { AddressInfo } from 'node:net';
import { test } from 'node:test';
import { makeCertificates } from '../../support/servers/certificates';
import { fakeServer, openTree, plainRepository } from './support';

const NONE = { locks: [], ours: [], theirs: [] };
const answering = () => fakeServer(() => [200, NONE]);
const UNTRUSTED = { isTrusted: () => false };

test("a remote's proxy comes before every other, if the repository is trusted", async () => {
  const [server, own, other] = await Promise.all([answering(), answering(), answering()]);
  const clone = await plainRepository([
    ['remote.origin.url', `${server.url}/game`],
    ['remote.origin.proxy', own.url],
    ['http.proxy', other.url],
  ]);
  const reached = async (options) => {
    await (await openTree(clone, options)).list({});
    return [server, own, other].map(({ requests }) => requests.splice(0).length);
  };
  const editors = { network: () => ({ proxy: other.url }) };
  assert.deepEqual(await reached(editors), [0, 1, 0]);
  assert.deepEqual(await reached(UNTRUSTED), [1, 0, 0]);
  await clone.git('config', 'remote.origin.proxy', '');
  assert.deepEqual(await reached(editors), [1, 0, 0]);
});

test("a redirect does not lead round the remote's proxy", async () => {
  const [server, moved] = await Promise.all([answering(), answering()]);
  const proxy = await fakeServer(({ url }) =>
    url.startsWith(`${server.url}/`) ? [307, '', { location: url.replace(server.url, moved.url) }] : [200, NONE],
  );
  const clone = await plainRepository([
    ['remote.origin.url', `${server.url}/game`],
    ['remote.origin.proxy', proxy.url],
  ]);
  await (await openTree(clone)).list({});
  assert.deepEqual([proxy.requests.length, moved.requests.length], [2, 0]);
});

test('only the person or a trusted repository can turn verification off', async (t) => {
  const { certificate, key } = makeCertificates();
  const server = createServer({ cert: readFileSync(certificate), key: readFileSync(key) }, (_, response) =>
    response.end(JSON.stringify(NONE)),
  );
  await once(server.listen(0, '127.0.0.1'), 'listening');
  t.after(() => server.close().closeAllConnections());
  const url = `https://127.0.0.1:${(server.address() as AddressInfo).port}`;
  const clone = await plainRepository([['remote.origin.url', `${url}/game`]], {
    '.lfsconfig': '[http]\nsslVerify = false\n',
  });
  const list = async (options = {}, variables = {}) =>
    (await openTree({ ...clone, env: { ...clone.env, ...variables } }, options)).list({});
  await assert.rejects(list(), { code: 'certificate' });
  assert.deepEqual(await list({}, { GIT_SSL_NO_VERIFY: '1' }), []);
  await clone.git('config', 'http.sslVerify', 'no');
  assert.deepEqual(await list(), []);
  await assert.rejects(list(UNTRUSTED), { code: 'certificate' });
  await clone.git('config', '--global', 'http.https://other.test.sslVerify', 'false');
  await assert.rejects(list(UNTRUSTED), { code: 'certificate' });
  await clone.git('config', '--global', `http.${url}.sslVerify`, 'false');
  assert.deepEqual(await list(UNTRUSTED), []);
});

test('a setting for a remote whose URL lacks .git holds for its locks', async () => {
  const { url, requests } = await answering();
  const clone = await plainRepository([
    ['remote.origin.url', `${url}/_git/game`],
    [`http.${url}/_git/game.extraHeader`, 'Authorization: Bearer own'],
    [`http.${url}/_git/gam.extraHeader`, 'Authorization: Bearer other'],
  ]);
  await (await openTree(clone)).list({});
  assert.equal(requests[0].headers.authorization, 'Bearer own');
});
