import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:https';
import { once } from 'node:events';
import { delimiter, join } from 'node:path';
import { before, describe, test } from 'node:test';
import { plantLock } from '../../../support/brz';
import { scratchFolder, writeFiles } from '../../../support/scratch';
import { makeCertificates } from '../../../support/servers/certificates';
import { startNginx } from '../../../support/servers/nginx';
import { needsServers } from '../../../support/servers/programs';
import { failsWith } from '../../../support/transport-conformance/samples';
import { basicHeader, challenge, keeperFor, serve } from './fixtures';

const root = scratchFolder();
const control = { 'branch-format': 'Bazaar-NG meta directory, format 1\n' };
const branch = { ...control, 'branch/format': 'Bazaar Branch Format 7 (needs bzr 1.6)\n' };
const repository = { ...control, 'repository/format': 'Bazaar repository format 2a (needs bzr 1.16 or later)\n' };
writeFiles(root, { 'index.html': '<!doctype html><title>App</title>', file: 'text' });
writeFiles(join(root, 'free/.bzr'), { ...branch, ...repository });
writeFiles(join(root, 'shared/.bzr'), { ...repository, 'repository/shared-storage': '' });
writeFiles(join(root, 'shared/team/b/.bzr'), branch);
for (const lock of ['shared/.bzr/repository/lock', 'shared/team/b/.bzr/branch/lock']) plantLock(join(root, lock));

async function nginx(context, rules, tls = undefined) {
  const server = await startNginx({ root, rules, tls });
  context.after(() => server.stop());
  return server;
}

const shown = ({ locks }) => locks.map(({ kind, state }) => `${kind} ${state}`).sort();
const withGit = (config, env = {}) => {
  const file = join(scratchFolder(), 'config');
  writeFileSync(file, config);
  return { env: { PATH: process.env.PATH, GIT_CONFIG_GLOBAL: file, GIT_CONFIG_NOSYSTEM: '1', ...env } };
};

describe('a front page for every absent path', needsServers('nginx'), () => {
  const fallback = 'location / { try_files $uri $uri/ /index.html; }';
  const redirect = (to) => `location / { try_files $uri @away; } location @away { return 302 ${to}; }`;
  for (const [name, rules] of Object.entries({
    served: fallback,
    'served, with every file labelled HTML': `default_type text/html; ${fallback}`,
    'by redirect': redirect('/'),
    'by redirect to a login page': redirect('/login?next=$uri'),
  })) {
    test(`${name}: real locks show, and a free one is not vouched for`, async (context) => {
      const [{ url }, plain] = [await nginx(context, rules), await nginx(context, '')];
      const { keeper } = keeperFor(context);
      const expected = shown(await keeper.list([`${plain.url}/shared/team/b`]));
      assert.equal(expected.length, 2);
      assert.deepEqual(shown(await keeper.list([`${url}/shared/team/b`])), expected);
      for (const path of ['free', 'nothing']) {
        const { locks, errors } = await keeper.list([`${url}/${path}`]);
        assert.deepEqual([locks, [...new Set(errors.map(({ code }) => code))]], [[], ['protocol']]);
      }
    });
  }

  test('a page over only a part of a branch, or over its repository, is an error', async (context) => {
    for (const part of ['/shared/team/b/.bzr/branch/', '/shared/.bzr/']) {
      const { url } = await nginx(context, `location ${part} { return 302 /login; }`);
      assert.notDeepEqual((await keeperFor(context).keeper.list([`${url}/shared/team/b`])).errors, []);
    }
  });
});

describe('404 in place of 401', needsServers('nginx'), () => {
  const hiding =
    'auth_basic x; auth_basic_user_file $USERS; error_page 401 =404 /nf; location = /nf { auth_basic off; return 404; }';
  const netrc = 'machine 127.0.0.1 login ada password secret';

  test("the URL's login or the host's is tried, and then sent from the start", async (context) => {
    for (const [login, files] of [
      ['ada:secret@', {}],
      ['', { netrc }],
    ]) {
      const server = await nginx(context, hiding);
      const { keeper } = keeperFor(context, { files });
      const list = () => keeper.list([`http://${login}127.0.0.1:${server.port}/shared/team/b`]);
      const anonymous = () => server.requests().filter((line) => line.includes(' - ')).length;
      const first = await list();
      assert.deepEqual([first.locks.length, first.errors], [2, []]);
      const before = anonymous();
      assert.equal((await list()).locks.length, 2);
      assert.equal(anonymous(), before);
    }
  });

  test("the login in Git's store is tried too", async (context) => {
    const server = await nginx(context, hiding);
    const { keeper } = keeperFor(context, { env: { PATH: process.env.PATH } });
    const home = keeper.environment.HOME;
    writeFileSync(join(home, '.gitconfig'), '[credential]\nhelper = store\n');
    writeFileSync(join(home, '.git-credentials'), `http://ada:secret@127.0.0.1%3a${server.port}\n`);
    const { locks, errors } = await keeper.list([`http://127.0.0.1:${server.port}/shared/team/b`]);
    assert.deepEqual([locks.length, errors], [2, []]);
  });

  test('a catch-all login is not sent, nobody is asked, and none follows a redirect', async (context) => {
    const target = await serve(context, (_, response) => response.writeHead(404).end());
    const files = { netrc: 'default login ada password secret', auth: '[all]\nuser=ada\npassword=secret\n' };
    const { read, asked } = keeperFor(context, { files });
    await failsWith(read(target.url, 'file', true), 'not-found');
    const front = await serve(context, ({ url }, response) =>
      response.writeHead(302, { location: target.url + url }).end(),
    );
    const named = `[it]\nhost=127.0.0.1\nport=${target.port}\nuser=ada\npassword=secret\n`;
    await failsWith(keeperFor(context, { files: { auth: named } }).read(front.url), 'not-found');
    assert.deepEqual([target.logins(), asked], [[], []]);
  });

  test('a refused login is an error where all is hidden, and harmless where files are public', async (context) => {
    const { url, logins } = await serve(context, ({ url, headers }, response) =>
      headers.authorization
        ? challenge(response, 'Basic realm=x')
        : response.writeHead(url === '/file' ? 200 : 404).end('text'),
    );
    const hidden = keeperFor(context, { files: { netrc } });
    for (let round = 0; round < 4; round++) await failsWith(hidden.read(url, 'absent', true), 'authentication-failed');
    assert.deepEqual([logins(), hidden.asked], [[basicHeader('ada:secret'), basicHeader('ada:secret')], []]);
    const { read } = keeperFor(context, { files: { netrc } });
    for (let round = 0; round < 3; round++) {
      assert.equal(await read(url), 'text');
      await failsWith(read(url, 'absent'), 'not-found');
    }
    assert.equal(logins().length, 3);
  });
});

describe('client certificates', needsServers('nginx'), () => {
  let tls, mine, stranger;
  before(() => ([tls, mine, stranger] = [makeCertificates(), makeCertificates(), makeCertificates()]));
  const demanding = (context) => nginx(context, `ssl_client_certificate ${mine.ca}; ssl_verify_client on;`, tls);
  const lines = () => `sslCert = ${mine.certificate}\nsslKey = ${mine.key}\n`;
  const trusting = () => `[http]\nsslCAInfo = ${tls.ca}\n`;
  const own = (entry) => ({ settings: { caFiles: [tls.ca], clientCertificates: [{ host: '127.0.0.1', ...entry }] } });
  const refuses = (work, message) => assert.rejects(work, { code: 'certificate', message });

  test('an authority may be named as Git and curl have it', async (context) => {
    const { url } = await nginx(context, '', tls);
    const folder = writeFiles(scratchFolder(), { '1a2b3c4d.0': readFileSync(tls.ca), README: 'Ours\n', 'old/': '' });
    await refuses(keeperFor(context, withGit('')).read(url), /was refused/);
    for (const options of [
      withGit(`[http]\nsslCAPath = ${folder}\n`),
      withGit('', { GIT_SSL_CAPATH: folder }),
      withGit('', { SSL_CERT_DIR: scratchFolder() + delimiter + folder }),
      withGit('', { CURL_CA_BUNDLE: tls.ca }),
    ])
      assert.equal(await keeperFor(context, options).read(url), 'text');
  });

  test("come from Git's configuration, its variables or the setting, in any encoding", async (context) => {
    const { url, port } = await demanding(context);
    const [both, bundle] = ['both.pem', 'both.p12'].map((name) => join(scratchFolder(), name));
    const text = `\uFEFF${readFileSync(mine.key)}${readFileSync(mine.certificate)}`;
    writeFileSync(both, text.replaceAll('\n', '\r\n'), 'utf16le');
    execFileSync('openssl', [
      'pkcs12',
      '-export',
      '-in',
      mine.certificate,
      '-inkey',
      mine.key,
      '-passout',
      'pass:',
      '-out',
      bundle,
    ]);
    for (const options of [
      withGit(trusting() + lines()),
      withGit(`${trusting()}[http "${url}"]\n${lines()}`),
      withGit('', { GIT_SSL_CAINFO: tls.ca, GIT_SSL_CERT: mine.certificate, GIT_SSL_KEY: mine.key }),
      own({ ...mine, host: `127.0.0.1:${port}` }),
      own({ certificate: both }),
      own({ certificate: bundle }),
    ])
      assert.equal(await keeperFor(context, options).read(url), 'text');
  });

  test('go to no other host, port or path, and follow a redirect only where they are named', async (context) => {
    const { url } = await demanding(context);
    const front = await serve(context, (request, response) =>
      response.writeHead(302, { location: url + request.url }).end(),
    );
    const none = /wants a client certificate \(HTTP 400\)\. Name yours/;
    for (const host of ['localhost', '127.0.0.1:443'])
      await refuses(keeperFor(context, own({ ...mine, host })).read(url), none);
    const byPath = keeperFor(context, withGit(`${trusting()}[http "${url}/free"]\n${lines()}`));
    assert.match(await byPath.read(`${url}/free`, '.bzr/branch-format'), /^Bazaar/);
    await refuses(byPath.read(url), none);
    const forAll = keeperFor(context, withGit(trusting() + lines()));
    assert.equal(await forAll.read(url), 'text');
    await refuses(forAll.read(front.url), none);
    assert.equal(await keeperFor(context, withGit(`${trusting()}[http "${url}"]\n${lines()}`)).read(front.url), 'text');
  });

  test('one that is refused or unusable is named, and spoils no other server', async (context) => {
    const { url } = await demanding(context);
    const locked = join(scratchFolder(), 'locked.key');
    execFileSync('openssl', ['pkey', '-in', mine.key, '-aes128', '-passout', 'pass:word', '-out', locked]);
    for (const [entry, message] of [
      [stranger, /refused the client certificate .*server\.pem/],
      [{ certificate: '/no/such.pem' }, /\/no\/such\.pem cannot be used/],
      [{ certificate: mine.certificate }, /has no private key/],
      [{ ...mine, key: stranger.key }, /cannot be used: key values mismatch/],
      [{ ...mine, key: locked }, /has a passphrase/],
    ])
      await refuses(keeperFor(context, own(entry)).read(url), message);
    const open = await nginx(context, '', tls);
    assert.equal(await keeperFor(context, own({ certificate: '/no/such.pem' })).read(open.url), 'text');
  });

  for (const maxVersion of ['TLSv1.2', 'TLSv1.3']) {
    test(`an alert in ${maxVersion} is explained`, async (context) => {
      const [cert, key, ca] = [tls.certificate, tls.key, mine.ca].map((path) => readFileSync(path));
      const server = createServer({ cert, key, ca, maxVersion, requestCert: true }, (_, response) =>
        response.end('text'),
      );
      await once(server.listen(0, '127.0.0.1'), 'listening');
      context.after(() => (server.close(), server.closeAllConnections()));
      const url = `https://127.0.0.1:${server.address().port}`;
      await refuses(
        keeperFor(context, withGit(trusting())).read(url),
        /wants a client certificate .*TLS.*http\.sslCert/,
      );
      assert.equal(await keeperFor(context, own(mine)).read(url), 'text');
    });
  }
});
