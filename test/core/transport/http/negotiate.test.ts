import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { chmodSync, copyFileSync, existsSync, readdirSync, rmSync } from 'node:fs';
import { request as forward } from 'node:http';
import { connect } from 'node:net';
import { join } from 'node:path';
import { pipeline } from 'node:stream';
import { after, before, describe, test } from 'node:test';
import { createBrz, plantLock } from '../../../support/brz';
import { needs } from '../../../support/programs';
import { scratchFolder, writeFiles } from '../../../support/scratch';
import { protectWithKerberos, startApache } from '../../../support/servers/apache';
import { makeCertificates } from '../../../support/servers/certificates';
import { startKdc } from '../../../support/servers/kdc';
import { startSquid } from '../../../support/servers/proxy';
import { startSmartWsgi } from '../../../support/servers/smart';
import { ada, basicHeader, challenge, keeperFor, many, serve } from './fixtures';

const refused = (work, code, message) => assert.rejects(work, { code, message });
const cacheOf = (env) => env.KRB5CCNAME.replace(/^FILE:/, '');
const schemesOf = (server) => server.logins().map((login) => login.split(' ')[0]);

function corrupt(header) {
  const token = Buffer.from(header.split(' ')[1], 'base64');
  token[token.length - 5] ^= 1;
  return `Negotiate ${token.toString('base64')}`;
}

describe('Negotiate', needs('apache2', 'krb5kdc', 'kinit', 'openssl', 'brz', 'squid', 'curl'), () => {
  const root = scratchFolder();
  const delegated = scratchFolder();
  const brz = createBrz();
  const tickets = {};
  let kdc, tls, wsgi, http, https;
  before(async () => {
    [kdc, wsgi] = await Promise.all([
      startKdc(),
      startSmartWsgi(brz.folder, brz.env),
      brz.init(join(root, 'sso/trunk'), '--create-prefix'),
      brz.init('smart'),
    ]);
    for (const ticket of ['valid', 'none', 'expired']) tickets[ticket] = await kdc.client({ ticket });
    tls = makeCertificates();
    chmodSync(delegated, 0o777);
    writeFiles(root, Object.fromEntries(['', 'sso/', 'sso/closed/', 'bo/'].map((folder) => [`${folder}file`, 'text'])));
    plantLock(join(root, 'sso/trunk/.bzr/branch/lock'));
    const extraConfig = [
      protectWithKerberos(kdc, { location: '/sso', extra: `GssapiDelegCcacheDir ${delegated}` }),
      protectWithKerberos(kdc, { location: '/bo', require: 'user bo' }),
      protectWithKerberos(kdc, { location: '/code' }),
      `ProxyPass /code/ http://127.0.0.1:${wsgi.port}/code/`,
      '<Location /sso/closed>\nRequire all denied\n</Location>\nRedirect 301 /sso/moved /sso/trunk',
    ].join('\n');
    // With a replay cache, a token serves only once.
    const env = { ...kdc.serverEnv, KRB5RCACHETYPE: 'dfl', KRB5RCACHEDIR: scratchFolder() };
    chmodSync(env.KRB5RCACHEDIR, 0o777);
    const options = { root, extraConfig, env, modules: ['auth_gssapi', 'proxy', 'proxy_http'] };
    [http, https] = await Promise.all([startApache(options), startApache({ ...options, tls })]);
  });
  after(() => Promise.all([http, https, wsgi, kdc].map((server) => server?.stop())));

  const user = (context, { ticket = 'valid', env = {}, ...rest } = {}) => {
    const { HOME: _home, ...kerberos } = tickets[ticket];
    return keeperFor(context, { settings: { caFiles: [tls.ca] }, env: { ...kerberos, ...env }, ...rest });
  };

  /** Stands before Apache, offers Basic as well, and lets `alter` change each reply. */
  const front = (context, alter = () => undefined) =>
    serve(context, (request, response) => {
      if (request.headers.authorization === basicHeader('ada:secret')) return response.end('by password');
      const onward = forward(http.url + request.url, { headers: request.headers, agent: false }, (reply) => {
        if (reply.statusCode === 401) reply.headers['www-authenticate'] += ', Basic realm="Branches"';
        if (alter(reply, request) === 'drop') return request.socket.destroy();
        reply.pipe(response.writeHead(reply.statusCode, reply.headers));
      });
      onward.end();
    });

  test('lists a lock on http and https with no prompt, below a public root and after a redirect', async (context) => {
    const { keeper, asked } = user(context);
    for (const url of [`${http.url}/sso/trunk`, `${https.url}/sso/trunk`, `${http.url}/sso/moved`]) {
      const { locks, errors } = await keeper.list([url]);
      assert.deepEqual(errors, []);
      assert.deepEqual(
        locks.map(({ kind, holder }) => [kind, holder.pid]),
        [['branch', 4242]],
      );
    }
    assert.deepEqual(asked, []);
    assert.ok(http.requests().some((line) => line.startsWith(`200 ada@${kdc.realm} GET`)));
  });

  test('is preferred to a password, and sends a fresh token up front for each request', async (context) => {
    const server = await front(context);
    const { read } = user(context, { files: ada });
    assert.equal(await read(`${server.url}/sso`), 'text');
    assert.deepEqual(await many(8, () => read(`${server.url}/sso`)), Array(8).fill('text'));
    assert.deepEqual(schemesOf(server), Array(9).fill('Negotiate'));
    assert.equal(new Set(server.logins()).size, 9);
    assert.equal(server.seen.length, 10);
  });

  test('tells absent, forbidden and public files and directories apart', async (context) => {
    const { open, read } = user(context);
    const transport = await open(`${http.url}/sso`);
    await refused(transport.stat('absent'), 'not-found', /absent/);
    assert.equal((await transport.stat('trunk')).kind, 'directory');
    await refused(transport.get('closed/file'), 'permission-denied', /403/);
    assert.deepEqual([await read(http.url), await read(http.url)], ['text', 'text']);
  });

  test('never delegates a forwardable ticket', async (context) => {
    assert.equal(await user(context).read(`${http.url}/sso`), 'text');
    assert.deepEqual(readdirSync(delegated), []);
    execFileSync('curl', ['-fsS', '--negotiate', '-u', ':', '--delegation', 'always', `${http.url}/sso/file`], {
      env: tickets.valid,
    });
    assert.equal(readdirSync(delegated).length, 1);
  });

  test('breaks a lock over bzr+http and bzr+https', async (context) => {
    const { keeper } = user(context);
    const lock = join(brz.folder, 'smart/.bzr/branch/lock');
    for (const server of [http, https]) {
      plantLock(lock);
      const { locks, errors } = await keeper.list([`bzr+${server.url}/code/smart`]);
      assert.deepEqual([errors, locks.length], [[], 1]);
      await keeper.breakLock(locks[0]);
      assert.equal(existsSync(join(lock, 'held')), false);
    }
  });

  const faults = {
    tampered: [(headers) => (headers['www-authenticate'] = corrupt(headers['www-authenticate'])), /does not prove/],
    missing: [(headers) => delete headers['www-authenticate'], /no final Kerberos token/],
    // SPNEGO's "accept-completed", with nothing from Kerberos in it.
    hollow: [
      (headers) => (headers['www-authenticate'] = 'Negotiate oRQwEqADCgEAoQsGCSqGSIb3EgECAg=='),
      /does not prove/,
    ],
  };
  for (const [name, [damage, message]] of Object.entries(faults)) {
    test(`refuses a ${name} final token on 200, 301 and 404, and sends no password`, async (context) => {
      let isFaulty = true;
      const server = await front(
        context,
        ({ statusCode, headers }) => isFaulty && statusCode !== 401 && damage(headers),
      );
      const transport = await user(context, { files: ada }).open(`${server.url}/sso`);
      await refused(transport.get('file'), 'authentication-failed', message);
      isFaulty = false;
      await transport.get('trunk/.bzr/branch-format');
      isFaulty = true;
      for (const path of ['trunk', 'absent', 'trunk/.bzr/checkout/lock/held/info'])
        await refused(transport.stat(path), 'authentication-failed', message);
      assert.deepEqual([...new Set(schemesOf(server))], ['Negotiate']);
    });
  }

  test("refuses an earlier request's final token", async (context) => {
    let first;
    const server = await front(
      context,
      ({ statusCode, headers }) =>
        statusCode === 200 && (headers['www-authenticate'] = first ??= headers['www-authenticate']),
    );
    const { read } = user(context);
    await read(`${server.url}/sso`);
    await refused(read(`${server.url}/sso`), 'authentication-failed', /does not prove/);
  });

  test('makes a new token after a dropped connection has spent one', async (context) => {
    let drops = 0;
    const server = await front(context, ({ statusCode }) => statusCode === 200 && drops++ === 0 && 'drop');
    assert.equal(await user(context, { files: ada }).read(`${server.url}/sso`), 'text');
  });

  for (const ticket of ['none', 'expired']) {
    test(`with ticket "${ticket}", falls back to a password, or else says to run kinit`, async (context) => {
      const server = await front(context);
      assert.equal(await user(context, { ticket, files: ada }).read(`${server.url}/sso`), 'by password');
      assert.deepEqual(schemesOf(server), ['Basic']);
      for (const { url } of [http, server])
        await refused(
          user(context, { ticket }).read(`${url}/sso`),
          'sign-in-required',
          /^(?=.*HTTP.127\.0\.0\.1)(?=.*kinit)/,
        );
    });
  }

  test('falls back when the ticket is rejected', async (context) => {
    const server = await front(context);
    assert.equal(await user(context, { files: ada }).read(`${server.url}/bo`), 'by password');
    assert.deepEqual(schemesOf(server), ['Negotiate', 'Basic']);
    await refused(
      user(context).read(`${http.url}/bo`),
      'sign-in-required',
      /rejected the Kerberos ticket of ada@.* for HTTP.127\.0\.0\.1.*kinit/,
    );
  });

  test('falls back when the KDC knows no such service', async (context) => {
    // The proxy is our own server, so the name is never looked up.
    const server = await serve(context, ({ headers }, response) =>
      headers.authorization ? response.end('text') : challenge(response, 'Negotiate, Basic realm=x'),
    );
    assert.equal(
      await user(context, { files: ada, env: { http_proxy: server.url } }).read('http://unknown.test'),
      'text',
    );
    assert.deepEqual(schemesOf(server), ['Basic']);
  });

  test('follows kinit and kdestroy with no restart, and believes no 404 once the ticket is gone', async (context) => {
    let isForged = false;
    const server = await front(context, (reply) => isForged && (reply.statusCode = 404));
    const cache = join(scratchFolder(), 'cache');
    const { read } = user(context, { env: { KRB5CCNAME: `FILE:${cache}` } });
    await refused(read(`${server.url}/sso`), 'sign-in-required', /kinit/);
    copyFileSync(cacheOf(tickets.valid), cache);
    assert.equal(await read(`${server.url}/sso`), 'text');
    rmSync(cache);
    await refused(read(`${server.url}/sso`), 'sign-in-required', /kinit/);
    isForged = true;
    await refused(read(`${server.url}/sso`), 'authentication-failed', /now answers without it/);
  });

  test('sends no ticket after a redirect to another host or port', async (context) => {
    const target = await front(context);
    for (const host of ['localhost', '127.0.0.1']) {
      const first = await serve(context, ({ url }, response) =>
        response.writeHead(302, { location: `http://${host}:${target.port}${url}` }).end(),
      );
      await refused(user(context).read(`${first.url}/sso`), 'sign-in-required', /tickets do not follow redirects/);
    }
    assert.deepEqual([target.seen.length, target.logins()], [2, []]);
  });

  test('keeps the ticket on the step from http to https on one host', async (context) => {
    // The proxy plays both default ports.
    const proxy = await serve(context, ({ url }, response) =>
      response.writeHead(301, { location: url.replace('http:', 'https:') }).end(),
    );
    proxy.server.on('connect', (_request, socket) => {
      socket.write('HTTP/1.1 200 OK\r\n\r\n');
      pipeline(socket, connect(https.port, '127.0.0.1'), socket, () => undefined);
    });
    assert.equal(await user(context, { env: { all_proxy: proxy.url } }).read('http://localhost/sso'), 'text');
  });

  test('signs in to Squid and the server behind it, plainly and by CONNECT, and falls back to Digest', async (context) => {
    const squid = await startSquid({ kdc, user: 'ada', password: 'secret' });
    context.after(squid.stop);
    const env = { all_proxy: squid.url };
    for (const { url } of [http, https]) {
      const { read } = user(context, { env });
      assert.deepEqual([await read(`${url}/sso`), ...(await many(4, () => read(`${url}/sso`)))], Array(5).fill('text'));
      assert.equal(
        await user(context, { ticket: 'none', env: { all_proxy: squid.url.replace('//', '//ada:secret@') } }).read(url),
        'text',
      );
      await refused(user(context, { ticket: 'none', env }).read(url), 'sign-in-required', /proxy.*kinit/);
    }
  });

  test("refuses a proxy's forged final token", async (context) => {
    const proxy = await serve(context, ({ headers }, response) =>
      response
        .writeHead(headers['proxy-authorization'] ? 200 : 407, {
          'proxy-authenticate': `Negotiate${headers['proxy-authorization'] ? ' AAAA' : ''}`,
        })
        .end(),
    );
    await refused(
      user(context, { env: { http_proxy: proxy.url } }).read(http.url),
      'authentication-failed',
      /proxy.*does not prove/,
    );
  });
});
