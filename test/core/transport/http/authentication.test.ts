import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { createHash, randomUUID } from 'node:crypto';
import { test } from 'node:test';
import { promisify } from 'node:util';
import { parseLocation } from '../../../../src/core/support/location';
import { parseChallenges } from '../../../../src/core/transport/http/auth/challenge';
import { proxyFor } from '../../../../src/core/transport/http/proxy-settings';
import { needs } from '../../../support/programs';
import { failsWith } from '../../../support/transport-conformance/samples';
import { ada, basicHeader, challenge, keeperFor, many, serve } from './fixtures';

/** Takes only `algorithm`, though it also offers weaker ways. A nonce serves five requests, in order. */
async function serveDigest(context, algorithm, qop) {
  const counts = new Map();
  const hash = (...parts) =>
    createHash(algorithm.startsWith('MD5') ? 'md5' : 'sha256')
      .update(parts.join(':'))
      .digest('hex');
  const server = await serve(context, (request, response) => {
    const pairs = [...(request.headers.authorization ?? '').matchAll(/(\w+)=(?:"([^"]*)"|([^,]*))/g)];
    const { nonce, nc, cnonce, ...given } = Object.fromEntries(
      pairs.map(([, name, quoted, bare]) => [name, quoted ?? bare]),
    );
    const secret = algorithm.endsWith('-sess') ? hash(hash('ada:R:secret'), nonce, cnonce) : hash('ada:R:secret');
    const expected = hash(
      secret,
      nonce,
      ...(qop ? [nc, cnonce, qop] : []),
      hash('GET', request.url, ...(qop === 'auth-int' ? [hash('')] : [])),
    );
    const isRight = given.response === expected && given.opaque === 'o' && counts.has(nonce);
    const count = qop ? parseInt(nc, 16) : counts.get(nonce) + 1;
    if (isRight && count > counts.get(nonce) && count <= 5) return (counts.set(nonce, count), response.end('text'));
    const fresh = randomUUID();
    counts.set(fresh, 0);
    const offer = (name) =>
      `Digest realm="R", nonce="${fresh}", opaque="o", algorithm=${name}${qop ? `, qop="${qop}"` : ''}${isRight ? ', stale=true' : ''}`;
    const weaker = algorithm.startsWith('SHA') && request.headers['user-agent'] === 'Lockkeeper' ? [offer('MD5')] : [];
    challenge(response, ['Basic realm="R"', ...weaker, offer(algorithm)]);
  });
  return { ...server, counts };
}

for (const [algorithm, qop] of [
  ['SHA-256', 'auth'],
  ['SHA-256-sess', 'auth'],
  ['MD5-sess', 'auth'],
  ['MD5', 'auth-int'],
  ['MD5', ''],
]) {
  test(
    `Digest ${algorithm} with qop "${qop}" survives stale and forgotten nonces, as curl signs it`,
    needs('curl'),
    async (context) => {
      const { url, counts } = await serveDigest(context, algorithm, qop);
      assert.equal(
        (
          await promisify(execFile)('curl', [
            '-q',
            '-s',
            '--noproxy',
            '*',
            '--digest',
            '-u',
            'ada:secret',
            `${url}/file`,
          ])
        ).stdout,
        'text',
      );
      const { read } = keeperFor(context, { files: ada });
      for (let round = 0; round < 3; round++) {
        assert.deepEqual(new Set(await many(20, () => read(url))), new Set(['text']));
        if (round === 1) counts.clear();
      }
    },
  );
}

test('never falls back to Basic after Digest', async (context) => {
  const { url, seen, logins } = await serve(context, (_, response) =>
    challenge(response, seen.length === 1 ? 'Basic realm="R", Digest realm="R", nonce="n"' : 'Basic realm="S"'),
  );
  const { read } = keeperFor(context, { files: ada, answers: ['typed'] });
  await failsWith(read(url, 'file', true), 'sign-in-required');
  await assert.rejects(read(url, 'file', true), /offered Digest before/);
  assert.deepEqual(
    logins().map((header) => header.split(' ')[0]),
    ['Digest', 'Digest'],
  );
});

test('gives up on a server whose nonces are always stale', async (context) => {
  const { url } = await serve(context, (_, response) =>
    challenge(response, `Digest realm="R", nonce="${randomUUID()}", stale=true`),
  );
  await failsWith(keeperFor(context, { files: ada }).read(url), 'protocol');
});

test('sends a token, up front after a success, and a rejected one only once', async (context) => {
  const { url, seen, logins } = await serve(context, ({ headers }, response) =>
    headers.authorization === 'Bearer good' ? response.end('text') : challenge(response, 'Bearer'),
  );
  const good = keeperFor(context, { files: { auth: '[t]\ntoken=good\n' } });
  assert.deepEqual([await good.read(url), await good.read(url), seen.length], ['text', 'text', 3]);
  const bad = keeperFor(context, { files: { auth: '[t]\ntoken=bad\n' } });
  for (let round = 0; round < 2; round++) await failsWith(bad.read(url, 'file', true), 'authentication-failed');
  await assert.rejects(keeperFor(context, { files: ada }).read(url, 'file', true), /offers bearer/);
  assert.deepEqual([logins(), bad.asked], [['Bearer good', 'Bearer good', 'Bearer bad'], []]);
});

test('no login follows a redirect, and the new server gets only its own', async (context) => {
  const second = await serve(context, ({ headers }, response) =>
    headers.authorization ? response.end('text') : challenge(response, 'Basic realm="R"'),
  );
  const first = await serve(context, ({ headers, url }, response) =>
    headers.authorization
      ? response.writeHead(302, { location: `http://ada@${url.split('/')[1]}:${second.port}/file` }).end()
      : challenge(response, 'Basic realm="R"'),
  );
  const stored = [
    ada,
    { auth: '[t]\ntoken=t\n' },
    { auth: `${ada.auth}host=127.0.0.1\n` },
    { netrc: 'default login a password b' },
    { netrc: 'machine 127.0.0.1 login a password b' },
  ];
  for (const host of ['127.0.0.1', 'localhost']) {
    for (const files of stored)
      await assert.rejects(keeperFor(context, { files }).read(`${first.url}/${host}`), /do not follow redirects/);
    await assert.rejects(
      keeperFor(context).read(`http://ada:secret@127.0.0.1:${first.port}/${host}`),
      /do not follow redirects/,
    );
  }
  assert.deepEqual(second.logins(), []);
  const files = { auth: `${ada.auth}[own]\nhost=localhost\nuser=bo\npassword=own\n` };
  assert.equal(await keeperFor(context, { files }).read(`${first.url}/localhost`), 'text');
  assert.deepEqual(second.logins(), [basicHeader('bo:own')]);
});

test('reads several challenges from one header', () => {
  const challenges = parseChallenges(
    'Negotiate YII=, NTLM, Digest Realm = "a, \\"b\\" Basic", qop="auth,auth-int",stale=TRUE , Basic realm=x',
  );
  assert.deepEqual(
    challenges.map(({ scheme, token, parameters }) => [scheme, token, Object.fromEntries(parameters)]),
    [
      ['negotiate', 'YII=', {}],
      ['ntlm', undefined, {}],
      ['digest', undefined, { realm: 'a, "b" Basic', qop: 'auth,auth-int', stale: 'TRUE' }],
      ['basic', undefined, { realm: 'x' }],
    ],
  );
});

test('chooses the proxy from the editor, then the environment', (context) => {
  const choose = (env, settings = {}, url = 'https://vcs.example.test') =>
    proxyFor(parseLocation(url), keeperFor(context, { env, settings }).keeper.network);
  assert.equal(choose({ https_proxy: 'a:1' }, { proxy: 'http://b:1' }).location.host, 'b');
  assert.equal(choose({ http_proxy: 'a:1', ALL_PROXY: 'c:1' }).location.host, 'c');
  assert.equal(choose({ https_proxy: 'a:1' }, { proxyAuthorization: 'Basic x' }).authorization, undefined);
  for (const no_proxy of ['*', 'x, example.test', '.example.test', '*.EXAMPLE.test:443'])
    assert.equal(choose({ all_proxy: 'a', no_proxy }), undefined);
  for (const no_proxy of ['', 'ample.test', 'example.test:80', '10.0.0.0/99'])
    assert.equal(choose({ all_proxy: 'a', no_proxy }).location.host, 'a');
  assert.equal(choose({ all_proxy: 'a', no_proxy: '::1' }, {}, 'http://[::1]:8080'), undefined);
  assert.throws(() => choose({ all_proxy: 'ftp://a:1' }), { code: 'unsupported' });
  assert.throws(
    () => choose({ all_proxy: 'http://u:se/cret@a' }),
    (error) => error.code === 'bad-configuration' && !error.message.includes('cret'),
  );
});
