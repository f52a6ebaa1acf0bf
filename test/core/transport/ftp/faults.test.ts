import assert from 'node:assert/strict';
import { once } from 'node:events';
import { chmodSync, existsSync, readFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { parseLocation } from '../../../../src/core/support/location';
import { passwordLogin } from '../../../../src/core/transport/ftp/login';
import { Session, securityOf } from '../../../../src/core/transport/ftp/session';
import { createBrz } from '../../../support/brz';
import { scriptedPrompter } from '../../../support/credentials';
import { needs } from '../../../support/programs';
import { writeFiles } from '../../../support/scratch';
import { startFtp, startVsftpd } from '../../../support/servers/ftp';
import { failsWith } from '../../../support/transport-conformance/samples';
import { keeperFor, started } from './keeper';

async function setUp(context, options = {}, keeperOptions = {}) {
  const server = await started(context, startFtp(options));
  writeFiles(server.root, { file: 'text' });
  const keeper = keeperFor(context, server, keeperOptions);
  return { server, keeper, transport: await keeper.connector.open(server.url()) };
}

describe('FTP', needs('python3', 'openssl'), () => {
  test('asks once for many requests, reconnects after a drop, and leaks no connection', async (context) => {
    const prompter = scriptedPrompter('wrong', 'secret');
    const server = await started(context, startFtp());
    const keeper = keeperFor(context, server, { prompter, environment: { LOGNAME: 'ada', USER: 'ada' } });
    const events = { connected: 0, closed: 0 };
    keeper.network.pool.onEvent(({ type }) => events[type]++);
    const transport = await keeper.connector.open(server.url('', ''), { interactive: true });
    await Promise.all(Array.from({ length: 20 }, (_, index) => transport.has(`${index}`)));
    server.fault({ on: 'MLST', drop: true });
    assert.equal(await transport.has(''), true);
    assert.deepEqual(server.commands('MLST').slice(20), ['MLST /', 'MLST /']);
    assert.equal(prompter.asked.length, 2);
    await keeper.close();
    assert.ok(events.connected > 1);
    assert.equal(events.closed, events.connected);
  });

  test('does not take a crowded server for a wrong password', async (context) => {
    const { server, transport } = await setUp(context);
    for (const reply of [
      '530 Sorry, the maximum number of clients (2) are already connected',
      '421 Too many connections',
    ]) {
      server.fault({ on: 'PASS', reply });
      await failsWith(transport.has('file'), 'unreachable');
    }
    assert.equal(await transport.has('file'), true);
  });

  test('retries a temporary failure a few times, but never an append or rename that may have happened', async (context) => {
    const { server, transport } = await setUp(context);
    server.fault({ on: 'APPE', reply: '450 Busy' });
    await transport.append('file', Buffer.from(' one'));
    server.fault({ on: 'APPE', reply: '451 Aborted', after: true });
    await failsWith(transport.append('file', Buffer.from(' two')), 'outcome-unknown');
    assert.equal(readFileSync(join(server.root, 'file'), 'utf8'), 'text one two');
    server.fault({ on: 'RNTO', reply: '451 Aborted', after: true });
    await failsWith(transport.rename('file', 'moved'), 'outcome-unknown');
    server.fault({ on: 'RNTO', drop: true, after: true });
    await failsWith(transport.rename('moved', 'file'), 'connection-lost');
    assert.equal(server.commands('RNTO').length, 2);
    server.fault({ on: 'RETR', reply: '450 Busy', times: 9 });
    await failsWith(transport.get('file'), 'io');
    assert.equal(server.commands('RETR').length, 3);
  });

  // pyftpdlib does this by itself, to one transfer in a few thousand, when several connections are busy.
  for (const tls of [false, true])
    test(`tries again when a ${tls ? 'TLS' : 'plain'} data connection is dropped unused, and the server waits for another`, async (context) => {
      const { server, transport } = await setUp(context, { tls });
      writeFiles(server.root, { log: 'one', 'folder/lock': '' });
      const verbs = ['RETR', 'MLSD', 'STOR', 'APPE'];
      for (const on of verbs) server.fault({ on, dropData: true });
      const [text, entries] = await Promise.all([
        transport.get('file'),
        transport.list('folder'),
        transport.put('new', Buffer.from('whole')),
        transport.append('log', Buffer.from(' two')),
      ]);
      assert.deepEqual([String(text), entries.map(({ name }) => name)], ['text', ['lock']]);
      assert.deepEqual(
        ['new', 'log'].map((name) => readFileSync(join(server.root, name), 'utf8')),
        ['whole', 'one two'],
      );
      assert.deepEqual(
        verbs.map((verb) => server.commands(verb).length),
        [2, 2, 2, 2],
      );
    });

  test('does not believe that an upload arrived, if its data connection was closed first', async (context) => {
    const { server, transport } = await setUp(context);
    server.fault({ on: 'APPE', dropData: true, reply: '150 Go on\r\n226 Transfer complete' });
    await failsWith(transport.append('file', Buffer.from(' more')), 'connection-lost');
  });

  test('sends no line break, and no pattern', async (context) => {
    const { server, keeper, transport } = await setUp(context, { listing: 'list' });
    await failsWith(transport.has('a\r\nDELE file'), 'unsupported');
    await failsWith(transport.rename('file', 'a\nDELE file'), 'unsupported');
    for (const login of ['a%0D%0ADELE file:x', 'bo:x%0ADELE file'])
      await failsWith((await keeper.connector.open(server.url('', login))).has(''), 'unsupported');
    assert.equal(await transport.has('f*'), false);
    assert.deepEqual([...server.commands('DELE'), ...server.commands('LIST').filter((line) => line !== 'LIST -a')], []);
  });

  test('knows a directory that is also listed as a file, as rclone does after a refused rename', async (context) => {
    const { server, transport } = await setUp(context, { listing: 'list' });
    const [file, directory] = ['-', 'd'].map((kind) => `${kind}rwxr-xr-x 1 ada ada 4 Jan  1  2020 held\r\n`);
    for (const data of [file + directory, directory + file]) {
      server.fault({ on: 'LIST', data });
      assert.equal((await transport.stat('held')).kind, 'directory');
    }
  });

  test('ignores the address that PASV names', async (context) => {
    const { transport } = await setUp(context, { without: ['EPSV'], masquerade: '127.0.0.2' });
    assert.equal(String(await transport.get('file')), 'text');
  });

  test('finds .bzr where the server hides dotted names', async (context) => {
    const { server, transport } = await setUp(context, { listing: 'nlst-visible' });
    writeFiles(server.root, { '.bzr/': '' });
    assert.deepEqual(
      (await transport.list()).map(({ name }) => name),
      ['file', '.bzr'],
    );
    assert.equal(await transport.has('.bzr'), true);
  });

  test('never goes on without TLS, or with a certificate that it does not trust', async (context) => {
    const plain = await setUp(context);
    await failsWith(
      (await plain.keeper.connector.open(plain.server.url().replace('ftp', 'ftps'))).has(''),
      'unsupported',
    );
    const { server, transport } = await setUp(context, { tls: true });
    await failsWith((await plain.keeper.connector.open(server.url())).has(''), 'certificate');
    assert.deepEqual([...plain.server.commands('USER'), ...server.commands('USER')], []);
    server.fault({ on: 'PROT', reply: '534 No' });
    await failsWith(transport.get('file'), 'io');
  });

  for (const [name, text, code] of [
    ['silent', '', 'timeout'],
    ['dripping', '2', 'timeout'],
    ['endless', '220-'.repeat(9000), 'protocol'],
  ]) {
    test(`gives up on a server that is ${name}`, async (context) => {
      const server = createServer((socket) => {
        const timer = setInterval(() => socket.write(text), 10);
        socket
          .resume()
          .on('error', () => undefined)
          .on('close', () => clearInterval(timer));
      });
      await once(server.listen(0, '127.0.0.1'), 'listening');
      context.after(() => server.close());
      const keeper = keeperFor(context, {}, { timeoutMs: code === 'timeout' ? 200 : 10_000 });
      await failsWith((await keeper.connector.open(`ftp://ftp@127.0.0.1:${server.address().port}/`)).has(''), code);
    });
  }
});

describe('FTP on vsftpd', needs('vsftpd', 'openssl'), () => {
  test('speaks implicit TLS, which port 990 means', async (context) => {
    assert.deepEqual(
      ['ftps://a:990', 'ftps://a', 'ftp://a:990'].map((url) => securityOf(parseLocation(url))),
      ['implicit', 'explicit', 'none'],
    );
    const server = await started(context, startVsftpd({ tls: 'implicit' }));
    writeFiles(server.root, { file: 'text' });
    const { network } = keeperFor(context, server);
    const session = await Session.open(
      { location: parseLocation(server.url()), network, security: 'implicit', login: passwordLogin },
      {},
    );
    context.after(() => session.close());
    assert.equal(String((await session.data.download('RETR file', 9)).data), 'text');
  });
});

for (const [name, start] of [
  ['pyftpdlib', startFtp],
  ['vsftpd', startVsftpd],
]) {
  describe(`Locks over FTPS on ${name}`, needs('brz', 'vsftpd', 'openssl'), () => {
    test("lists and breaks a killed Breezy's lock, and Breezy then pushes", async (context) => {
      const brz = createBrz();
      const server = await started(context, start({ tls: true }));
      const [tree, trunk] = [await brz.init('tree'), join(server.root, 'private/trunk')];
      await brz.run(['init', '--no-tree', '--create-prefix', trunk]);
      await (await brz.hold('branch', trunk)).kill();
      const keeper = keeperFor(context, server);

      const lock = join(trunk, '.bzr/branch/lock');
      for (const [path, mode] of [
        [lock, 0o000],
        [lock, 0o400],
        [join(lock, 'held'), 0o000],
        [join(lock, 'held/info'), 0o000],
      ]) {
        chmodSync(path, mode);
        const { errors } = await keeper.list([server.url('private/trunk')]).finally(() => chmodSync(path, 0o755));
        assert.deepEqual(
          errors.map(({ code }) => code),
          ['permission-denied'],
          path,
        );
      }

      chmodSync(join(server.root, 'private'), 0o100);
      const { locks, errors } = await keeper
        .list([server.url('private/trunk')])
        .finally(() => chmodSync(join(server.root, 'private'), 0o755));
      assert.deepEqual([locks.map(({ kind }) => kind), errors], [['branch'], []]);
      assert.equal((await keeper.breakLock(locks[0])).outcome, 'broken');
      assert.equal(existsSync(join(lock, 'held')), false);
      await brz.commit(tree);
      await brz.run(['push', '-Olocks.steal_dead=False', trunk], tree);
      assert.equal((await brz.run(['revno', trunk])).trim(), '1');
    });
  });
}
