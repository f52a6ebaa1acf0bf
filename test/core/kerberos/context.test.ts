import assert from 'node:assert/strict';
import { once } from 'node:events';
import { cpSync, rmSync } from 'node:fs';
import { createServer as createHttpServer } from 'node:http';
import { createServer } from 'node:net';
import { dirname, join } from 'node:path';
import { after, before, describe, test } from 'node:test';
import { Lockkeeper, parseLocation, queryFor } from '../../../src/core';
import { startContext } from '../../../src/core/kerberos/context';
import { cliPath, startProgram } from '../../support/cli';
import { needs } from '../../support/programs';
import { scratchFolder, writeFiles } from '../../support/scratch';
import { krb5Conf, startKdc } from '../../support/servers/kdc';

describe('with a real KDC', needs('kinit'), () => {
  let kdc;
  before(async () => (kdc = await startKdc()));
  after(() => kdc.stop());
  const start = (environment, { host = 'localhost', timeoutMs = 20_000, call = {} } = {}) =>
    startContext(
      new Lockkeeper({ environment, network: () => ({ timeoutMs }) }).network,
      { service: 'HTTP', host, mechanism: 'spnego' },
      call,
    );

  test('close ends the process that holds a context', async () => {
    const keeper = new Lockkeeper({ environment: await kdc.client() });
    const { context } = await startContext(
      keeper.network,
      { service: 'HTTP', host: 'localhost', mechanism: 'spnego' },
      {},
    );
    await keeper.close();
    await assert.rejects(context.step(Buffer.from('any')), { message: /it was closed/ });
  });

  test('a ticket gives a token, and a forged answer is refused', async () => {
    const { context, token } = await start(await kdc.client());
    assert.deepEqual([context.client, context.complete, token[0]], [`ada@${kdc.realm}`, false, 0x60]);
    await assert.rejects(context.step(Buffer.from('forged')), { code: 'authentication-failed' });
    // SPNEGO's bare "accept-completed", with no Kerberos reply in it.
    const { context: second } = await start(await kdc.client());
    await assert.rejects(second.step(Buffer.from('a1143012a0030a0100a10b06092a864886f712010202', 'hex')), {
      code: 'authentication-failed',
    });
  });

  test('no ticket, an expired one and an unknown service each name the principal and the next step', async () => {
    await assert.rejects(
      start(await kdc.client({ ticket: 'none' })),
      /no Kerberos ticket for HTTP\/localhost. Run kinit/,
    );
    await assert.rejects(start(await kdc.client({ ticket: 'expired' })), /expired.*HTTP\/localhost. Run kinit/);
    await assert.rejects(start(await kdc.client(), { host: 'other.test' }), {
      unknownService: true,
      message: /HTTP\/other.test/,
    });
  });

  test('a silent KDC leaves this process free, and is given up on', async (t) => {
    let asked = false;
    const silent = createServer((socket) => ((asked = true), socket.on('error', () => undefined).resume()));
    await once(silent.listen(0, '127.0.0.1'), 'listening');
    t.after(() => silent.close());
    const env = await kdc.client();
    const KRB5_CONFIG = join(writeFiles(env.HOME, { 'silent.conf': krb5Conf(silent.address().port) }), 'silent.conf');
    await assert.rejects(start({ ...env, KRB5_CONFIG }, { timeoutMs: 4000 }), /KDC gave no ticket for HTTP\/localhost/);
    assert.ok(asked, 'this process accepted the connection while the library waited');
  });

  test('a build without its native part says so', async (t) => {
    const server = createHttpServer((_request, reply) =>
      reply.writeHead(401, { 'www-authenticate': 'Negotiate' }).end(),
    );
    await once(server.listen(0, '127.0.0.1'), 'listening');
    t.after(() => server.close());
    const copy = scratchFolder();
    cpSync(dirname(cliPath), copy, { recursive: true });
    rmSync(join(copy, `vendor/koffi-${process.platform}_${process.arch}.node`));
    const args = [join(copy, 'cli.js'), 'list', `http://127.0.0.1:${server.address().port}/trunk`];
    const { status, stderr } = await startProgram(process.execPath, args, { env: await kdc.client() }).result;
    assert.equal(status, 1);
    assert.match(stderr, /GSSAPI did not load \(this build of Lockkeeper has no native part/);
  });

  test('the explanation mentions Kerberos where it applies', async () => {
    const { credentials } = new Lockkeeper({ environment: await kdc.client({ ticket: 'none' }) });
    const steps = async (url) => (await credentials.resolve(queryFor(parseLocation(url)))).steps.join('\n');
    assert.match(await steps('bzr+https://h.test/'), /ticket for HTTP\/h.test .* kinit/);
    assert.doesNotMatch(await steps('bzr://h.test/'), /Kerberos/);
  });
});
