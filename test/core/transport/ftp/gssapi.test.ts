import assert from 'node:assert/strict';
import { execFile, execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { after, before, describe, test } from 'node:test';
import { promisify } from 'node:util';
import { parseLocation } from '../../../../src/core/support/location';
import { gssapiLogin } from '../../../../src/core/transport/ftp/gssapi-login';
import { Session } from '../../../../src/core/transport/ftp/session';
import { createBrz } from '../../../support/brz';
import { needs } from '../../../support/programs';
import { scratchFolder, writeFiles } from '../../../support/scratch';
import { startFtp, startGssapiFtp } from '../../../support/servers/ftp';
import { startKdc } from '../../../support/servers/kdc';
import { directoryBehind, transportConformance } from '../../../support/transport-conformance';
import { keeperFor, started } from './keeper';

describe('FTP with GSSAPI', needs('krb5kdc', 'kinit', 'brz', 'curl', 'yafc'), () => {
  let kdc, shared;
  const tickets = {};
  before(async () => {
    kdc = await startKdc();
    for (const ticket of ['valid', 'none', 'expired']) tickets[ticket] = await kdc.client({ ticket });
    shared = await startGssapiFtp(kdc);
  });
  after(() => Promise.all([shared.stop(), kdc.stop()]));

  async function setUp(context, { ticket = 'valid', login = '', ...options } = {}) {
    const server = await started(context, startGssapiFtp(kdc, options));
    writeFiles(server.root, { file: 'text' });
    const keeper = keeperFor(context, server, { environment: tickets[ticket] });
    return { server, keeper, transport: await keeper.connector.open(server.url('', login)) };
  }

  transportConformance('GSSAPI FTP', { modes: true, impossibleNames: /\n/ }, async (context) => {
    const behind = directoryBehind(context, shared.root);
    const keeper = keeperFor(context, shared, { environment: tickets.valid });
    return { ...behind, transport: await keeper.connector.open(shared.url(basename(behind.directory), '')) };
  });

  // With clear data, because yafc 1.3.7 garbles its commands after PROT. The --krb of curl 7.88 does not work at all.
  test('the test server serves yafc', async (context) => {
    const { server } = await setUp(context);
    const folder = scratchFolder();
    const args = ['--norc', '--workdir', folder, '--mechanism', 'krb5', server.url('', 'ada')];
    execFileSync('yafc', args, {
      env: tickets.valid,
      cwd: folder,
      input: 'get file\nquit\n',
      stdio: 'pipe',
      timeout: 10_000,
    });
    assert.equal(readFileSync(join(folder, 'file'), 'utf8'), 'text');
    assert.deepEqual([...new Set(server.verbs())], ['AUTH', 'ADAT', 'MIC']);
  });

  test('the test server refuses an unsigned command from curl', async (context) => {
    const { server } = await setUp(context);
    await assert.rejects(
      promisify(execFile)('curl', ['-sS', '-m', '10', server.url('file')], { env: tickets.none }),
      /530/,
    );
  });

  test('the test server refuses an unsigned command after a login', async (context) => {
    const { server, keeper } = await setUp(context);
    const options = {
      location: parseLocation(server.url('', '')),
      network: keeper.network,
      security: 'none',
      login: gssapiLogin,
    };
    const { control } = await Session.open(options, {});
    context.after(() => control.close());
    control.protection.wrap = (command) => command;
    assert.equal((await control.request('DELE file')).code, 533);
  });

  test("lists and breaks a killed Breezy's lock, and signs every command", async (context) => {
    const { server, keeper } = await setUp(context);
    const brz = createBrz();
    const trunk = join(server.root, 'trunk');
    await brz.run(['init', '--no-tree', trunk]);
    await (await brz.hold('branch', trunk)).kill();
    const { locks, errors } = await keeper.list([server.url('trunk', '')]);
    assert.deepEqual([locks.map(({ kind }) => kind), errors], [['branch'], []]);
    assert.equal((await keeper.breakLock(locks[0])).outcome, 'broken');
    assert.equal(existsSync(join(trunk, '.bzr/branch/lock/held')), false);
    assert.deepEqual([...new Set(server.verbs())], ['AUTH', 'ADAT', 'MIC']);
  });

  for (const [name, options, levels] of [
    ['encrypted replies', { privateReplies: true }, ['PROT P']],
    ['data that is only signed', { levels: 'S' }, ['PROT P', 'PROT S']],
    ['a server that will not protect data', { levels: '' }, ['PROT P', 'PROT S']],
    ['a server that has only a host key', { service: 'host/' }, ['PROT P']],
  ]) {
    test(`works with ${name}`, async (context) => {
      const { server, transport } = await setUp(context, options);
      await transport.append('file', Buffer.from(' more'));
      assert.equal(String(await transport.get('file')), 'text more');
      assert.deepEqual(server.commands('PROT'), levels);
    });
  }

  test('reads parts of a large file', async (context) => {
    const { server, transport } = await setUp(context);
    const data = randomBytes(3_000_000);
    writeFileSync(join(server.root, 'large'), data);
    const ranges = [5, 1_000_000, 2_999_000].map((offset) => ({ offset, length: 100 }));
    assert.deepEqual(
      await transport.readRanges('large', ranges),
      ranges.map(({ offset }) => data.subarray(offset, offset + 100)),
    );
  });

  for (const [on, damage] of [
    ['ADAT', 'alter'],
    ['ADAT', 'unproven'],
    ['USER', 'alter'],
    ['RETR', 'alter'],
    ['RETR', 'unsigned'],
    ['TYPE', 'replay'],
    ['FEAT', 'reorder'],
    ['FEAT', 'split'],
    ['RETR', 'alter-data'],
    ['RETR', 'cut-data'],
  ]) {
    test(`refuses the damage "${damage}" after ${on}, and never falls back afterwards`, async (context) => {
      const { server, transport } = await setUp(context, { allowPlain: true, login: 'ada:secret' });
      server.fault({ on, damage });
      await assert.rejects(transport.get('file'), { code: 'authentication-failed', message: /integrity check: / });
      server.fault({ on: 'AUTH', reply: '504 No' });
      await assert.rejects(transport.get('file'), /integrity check earlier/);
      assert.equal(String(await transport.get('file')), 'text');
      assert.deepEqual(server.commands('PASS'), []);
    });
  }

  test('sends no password after its ticket is rejected', async (context) => {
    const { server, transport } = await setUp(context, { allowPlain: true, login: 'ada:secret', service: 'other/' });
    await assert.rejects(transport.get('file'), /rejected the ticket for ftp/);
    assert.deepEqual(server.commands('PASS'), []);
  });

  test('encrypts a password that is wanted as well, on a second connection too', async (context) => {
    const { server, keeper, transport } = await setUp(context, { users: { bo: 'secret' }, login: 'bo:wrong' });
    await assert.rejects(transport.get('file'), /rejected the login of bo/);
    assert.equal(String(await (await keeper.connector.open(server.url())).get('file')), 'text');
    assert.deepEqual(
      server.verbs().filter((verb) => ['ENC', 'PASS'].includes(verb)),
      ['ENC', 'ENC'],
    );
  });

  test('falls back where the server declines the mechanism, or hangs up on it', async (context) => {
    const server = await started(context, startFtp());
    server.fault({ on: 'AUTH', drop: true });
    for (const count of [1, 2]) {
      const keeper = keeperFor(context, server, { environment: tickets.valid });
      assert.equal(await (await keeper.connector.open(server.url())).has(''), true);
      assert.deepEqual([server.commands('AUTH GSSAPI').length, server.commands('PASS').length], [count, count]);
    }
  });

  for (const ticket of ['none', 'expired']) {
    test(`falls back when the ticket is ${ticket}, and says to run kinit if that fails`, async (context) => {
      const lenient = await setUp(context, { ticket, allowPlain: true, login: 'ada:secret' });
      assert.equal(String(await lenient.transport.get('file')), 'text');
      const { server, keeper } = await setUp(context, { ticket });
      for (const login of ['ada', 'ada:secret']) {
        await assert.rejects(
          (await keeper.connector.open(server.url('', login))).get('file'),
          /ftp[/@]127\.0\.0\.1.*kinit/,
        );
      }
    });
  }
});
