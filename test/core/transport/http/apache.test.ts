import assert from 'node:assert/strict';
import { chmodSync } from 'node:fs';
import { basename, join } from 'node:path';
import { after, before, describe, test } from 'node:test';
import { parseLocation } from '../../../../src/core/support/location';
import { httpRequest } from '../../../../src/core/transport/http/client';
import { createBrz, plantLock } from '../../../support/brz';
import { needs } from '../../../support/programs';
import { scratchFolder, writeFiles } from '../../../support/scratch';
import { protect, startApache } from '../../../support/servers/apache';
import { makeCertificates } from '../../../support/servers/certificates';
import { startSquid, startTinyproxy } from '../../../support/servers/proxy';
import { startRelay } from '../../../support/servers/relay';
import { directoryBehind, transportConformance } from '../../../support/transport-conformance';
import { failsWith } from '../../../support/transport-conformance/samples';
import { ada, basicHeader, keeperFor, many } from './fixtures';

describe('Apache', needs('apache2', 'openssl'), () => {
  const root = scratchFolder();
  const servers = {};
  let tls;
  before(async () => {
    tls = makeCertificates();
    writeFiles(
      root,
      Object.fromEntries(['', 'Basic/', 'Digest/', 'other/', 'closed/'].map((folder) => [`${folder}file`, 'text'])),
    );
    const extraConfig = [
      ...['Basic', 'Digest'].map((scheme) =>
        protect({ scheme, realm: `${scheme} é`, location: `/${scheme}`, users: { ada: 'secret', zoë: 'pä:ß' } }),
      ),
      protect({ realm: 'Other', location: '/other', users: { bo: 'other' } }),
      '<Location /closed>\nRequire all denied\n</Location>\nRedirect 301 /moved /shared',
    ].join('\n');
    [servers.http, servers.https] = await Promise.all([
      startApache({ root, extraConfig }),
      startApache({ root, extraConfig, tls }),
    ]);
  });
  after(() => Promise.all(Object.values(servers).map((server) => server.stop())));

  for (const scheme of ['http', 'https']) {
    transportConformance(scheme, { readOnly: true, listable: false }, async (context) => {
      const behind = directoryBehind(context, root);
      chmodSync(behind.directory, 0o755);
      const { open } = keeperFor(context, { settings: { caFiles: [tls.ca] } });
      return { ...behind, transport: await open(`${servers[scheme].url}/${basename(behind.directory)}`) };
    });
  }

  test(
    "lists a killed Breezy's lock and its shared repository's, and cannot break them",
    needs('brz'),
    async (context) => {
      const brz = createBrz();
      await brz.run(['init-shared-repo', join(root, 'shared')]);
      await brz.run(['init', join(root, 'shared/trunk')]);
      const holder = await brz.hold('branch', join(root, 'shared/trunk'));
      await holder.kill();
      plantLock(join(root, 'shared/.bzr/repository/lock'));
      writeFiles(root, { 'shared/trunk/.bzr/checkout/lock/held/': '', 'shared/trunk/src/a.c': '' });
      const { keeper } = keeperFor(context);
      for (const path of ['shared/trunk', 'shared/trunk/src/a.c', 'moved/trunk']) {
        const { locks, errors } = await keeper.list([`${servers.http.url}/${path}`]);
        assert.deepEqual(errors, []);
        assert.deepEqual(
          locks.map(({ kind, holder }) => [kind, holder.pid]),
          [
            ['repository', 4242],
            ['branch', holder.pid],
            ['tree', null],
          ],
        );
        assert.equal(locks[1].breakable, false);
        assert.match(locks[1].unbreakableReason, /read-only/);
        await failsWith(keeper.breakLock(locks[1]), 'read-only');
      }
    },
  );

  test('never takes a forbidden file for an absent one', async (context) => {
    const transport = await keeperFor(context).open(servers.http.url);
    for (const path of ['closed/file', 'closed/missing']) await failsWith(transport.has(path), 'permission-denied');
  });

  for (const scheme of ['Basic', 'Digest']) {
    test(`${scheme}: many requests cause one prompt, and later ones are not challenged`, async (context) => {
      const { read, asked } = keeperFor(context, { answers: ['pä:ß'] });
      const url = `http://zo%C3%AB@127.0.0.1:${servers.http.port}/${scheme}`;
      await failsWith(read(url), 'sign-in-required');
      assert.deepEqual(new Set(await many(30, () => read(url, 'file', true))), new Set(['text']));
      assert.deepEqual(asked, [
        `Password of zoë for HTTP server 127.0.0.1:${servers.http.port} (realm "${scheme} é"):`,
      ]);
      await many(30, () => failsWith(read(url, 'later'), 'not-found'));
      assert.deepEqual(
        servers.http.requests().filter((line) => /^401 .*later$/.test(line)),
        [],
      );
    });

    test(`${scheme}: a wrong stored password is sent once`, async (context) => {
      const { read } = keeperFor(context, { files: { netrc: `default login wrong${scheme} password no` } });
      for (let round = 0; round < 2; round++)
        await many(10, () => failsWith(read(`${servers.http.url}/${scheme}`), 'authentication-failed'));
      assert.equal(servers.http.requests().filter((line) => line.includes(`wrong${scheme}`)).length, 1);
    });
  }

  test('keeps the realms and paths of one server apart', async (context) => {
    const auth = '[a]\npath=/Basic\nuser=ada\npassword=secret\n[b]\npath=/other\nuser=bo\npassword=other\n';
    const { read, asked } = keeperFor(context, { files: { auth } });
    for (const path of ['Basic', 'other', '', 'Basic', 'other'])
      assert.equal(await read(`${servers.http.url}/${path}`, 'file', true), 'text');
    await failsWith(read(`${servers.http.url}/Digest`), 'sign-in-required');
    assert.deepEqual(asked, []);
  });

  test('trusts a certificate only when told to', async (context) => {
    const { url } = servers.https;
    await failsWith(keeperFor(context).read(url), 'certificate');
    for (const name of ['NODE_EXTRA_CA_CERTS', 'SSL_CERT_FILE'])
      assert.equal(await keeperFor(context, { env: { [name]: tls.ca } }).read(url), 'text');
    const { read } = keeperFor(context, { files: { auth: `${ada.auth}path=/Basic\nverify_certificates=no\n` } });
    assert.equal(await read(`${url}/Basic`), 'text');
    await failsWith(read(url), 'certificate');
  });

  test('reports each real connection, reopens after a drop, and leaks none', async (context) => {
    const relay = await startRelay(servers.http.port);
    context.after(relay.stop);
    const { keeper, read } = keeperFor(context);
    const events = { connected: 0, closed: 0 };
    keeper.network.pool.onEvent(({ type }) => events[type]++);
    await many(40, () => read(`http://127.0.0.1:${relay.port}`));
    assert.ok(relay.connections <= 4);
    relay.drop();
    assert.equal(await read(`http://127.0.0.1:${relay.port}`), 'text');
    await keeper.close();
    assert.deepEqual(events, { connected: relay.connections, closed: relay.connections });
  });

  for (const [program, start] of Object.entries({ tinyproxy: startTinyproxy, squid: startSquid })) {
    describe(`through ${program}`, needs(program), () => {
      let proxy;
      before(async () => (proxy = await start({ user: 'gate', password: 'open' })));
      after(() => proxy.stop());

      for (const scheme of ['http', 'https']) {
        test(`${scheme}: loses no request that cannot be repeated`, async (context) => {
          const { network } = keeperFor(context, {
            files: ada,
            settings: { proxy: `gate:open@127.0.0.1:${proxy.port}`, caFiles: [tls.ca] },
          }).keeper;
          const request = {
            location: parseLocation(`${servers[scheme].url}/Digest/file`),
            method: 'POST',
            body: Buffer.from('hi'),
            maxBytes: 9,
            repeatable: false,
          };
          assert.deepEqual(
            new Set(await many(30, async () => String((await httpRequest(network, request, {})).body))),
            new Set(['text']),
          );
        });

        test(`${scheme}: signs in to the proxy and to the server`, async (context) => {
          const env = { [`${scheme}_proxy`]: proxy.url, NODE_EXTRA_CA_CERTS: tls.ca };
          const { read, asked } = keeperFor(context, { env, answers: ['gate', 'wrong', 'gate', 'open'] });
          const url = `${scheme}://ada:secret@127.0.0.1:${servers[scheme].port}/Digest`;
          await failsWith(read(url), 'sign-in-required');
          assert.deepEqual(new Set(await many(60, () => read(url, 'file', true))), new Set(['text']));
          assert.deepEqual(new Set(await many(60, () => read(url))), new Set(['text']));
          assert.equal(asked.length, 4);
          for (const question of asked)
            assert.match(question, new RegExp(`HTTP proxy 127.0.0.1:${proxy.port} \\(realm`));
        });

        test(`${scheme}: takes the proxy's login from its URL or the editor`, async (context) => {
          const choices = [
            { proxy: `gate:open@127.0.0.1:${proxy.port}` },
            { proxy: proxy.url, noProxy: ['127.0.0.0/8'] },
          ];
          if (program === 'tinyproxy') choices.push({ proxy: proxy.url, proxyAuthorization: basicHeader('gate:open') });
          for (const choice of choices) {
            assert.equal(
              await keeperFor(context, { settings: { ...choice, caFiles: [tls.ca] } }).read(servers[scheme].url),
              'text',
            );
          }
        });
      }
    });
  }
});
