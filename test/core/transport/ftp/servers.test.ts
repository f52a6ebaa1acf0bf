// What real servers do that the protocol does not foresee.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { readdirSync, readFileSync, renameSync, symlinkSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { LockDirectory } from '../../../../src/core/bazaar/lock-directory';
import { breakLockFile, readLockFile } from '../../../../src/core/locks/lock-file';
import { unknownHolder } from '../../../../src/core/locks/lock';
import { flawOfListing } from '../../../../src/core/transport/ftp/replies';
import { traitsOf } from '../../../../src/core/transport/ftp/server-traits';
import { needs } from '../../../support/programs';
import { writeFiles } from '../../../support/scratch';
import { startFtp, startVsftpd } from '../../../support/servers/ftp';
import { freePort } from '../../../support/servers/process';
import { startProftpd } from '../../../support/servers/proftpd';
import { needsServers } from '../../../support/servers/programs';
import { startPureFtpd } from '../../../support/servers/pureftpd';
import { startRclone } from '../../../support/servers/rclone';
import { failsWith } from '../../../support/transport-conformance/samples';
import { keeperFor, started } from './keeper';

const identity = { user: 'Ada', ownNames: [], stealDead: false };
const info = (nonce) => `hostname: box9\nnonce: ${nonce}\npid: 4242\nstart_time: 1700000000\nuser: bo\n`;
const lockedBranch = (at) => ({
  [`${at}/.bzr/branch-format`]: 'Bazaar-NG meta directory, format 1\n',
  [`${at}/.bzr/branch/format`]: 'Bazaar Branch Format 7 (needs bzr 1.6)\n',
  [`${at}/.bzr/branch/branch.conf`]: '',
  [`${at}/.bzr/branch/lock/held/info`]: info('n1'),
  [`${at}/.bzr/repository/format`]: 'Bazaar repository format 2a (needs bzr 1.16 or later)\n',
  [`${at}/.bzr/repository/lock/`]: '',
});

async function setUp(context, starting, files) {
  const server = await started(context, starting);
  writeFiles(server.root, files);
  return { server, keeper: keeperFor(context, server) };
}

/** Runs `hooks[method](call, ...arguments)` in place of the backend's method. */
const hooked = (transport, hooks) =>
  transport.withBackend((backend) =>
    Object.assign(
      Object.create(backend),
      Object.fromEntries(
        Object.entries(hooks).map(([name, hook]) => [name, (...args) => hook(() => backend[name](...args), ...args)]),
      ),
    ),
  );

test("knows a cut listing by its words, and not by its directory's name", () => {
  for (const [message, flaw] of [
    ['226-Options: -a -l \n226 Output truncated to 10000 matches', 'cut'],
    ['451 Too many files', 'cut'],
    ['226 Partial listing sent', 'cut'],
    ['226-Sorry, we were unable to read [.]\n226 0 matches total', 'unread'],
    ['226 Listed /truncated', undefined],
  ])
    assert.equal(flawOfListing({ code: 226, message }, '/truncated'), flaw, message);
});

test('assumes the worst of a rename on a server that it does not recognise', () => {
  assert.equal(traitsOf('220 Welcome', '211 End').mergesDirectories, true);
  assert.equal(traitsOf('220 (vsFTPd 3.0.3)', '211 End').mergesDirectories, false);
});

describe('Pure-FTPd', needsServers('pure-ftpd'), () => {
  test('a cut listing is an error, beside the locks that it showed, and hides none that is named', async (context) => {
    const names = Array.from({ length: 20 }, (_, index) => `b${index}`);
    const files = Object.assign({}, ...names.map(lockedBranch));
    const { server, keeper } = await setUp(context, startPureFtpd({ flags: ['-L', '12:5'] }), files);
    const { locks, errors } = await keeper.list([server.url()], { recursive: true });
    assert.ok(locks.length >= 10 && locks.length < 20);
    assert.deepEqual(
      errors.map(({ message }) => /only part of .*truncated to 12/.test(message)),
      [true],
    );
    const named = await keeper.list(names.map((name) => server.url(name)));
    assert.deepEqual([named.locks.length, named.errors], [20, []]);
  });
});

describe('ProFTPD', needsServers('proftpd'), () => {
  const hiding = (pattern) =>
    startProftpd({ settings: `ServerIdent off\n<Directory />\nHideFiles ${pattern}\n</Directory>` });

  for (const pattern of ['^\\.', '^\\.(bzr|git)$']) {
    test(`finds and breaks locks that HideFiles ${pattern} hides`, async (context) => {
      const files = { ...lockedBranch('b'), 'b/.shown': '' };
      const { server, keeper } = await setUp(context, hiding(pattern), files);
      for (const found of [
        await keeper.list([server.url('b')]),
        await keeper.list([server.url()], { recursive: true }),
      ])
        assert.deepEqual([found.locks.length, found.errors], [1, []]);
      const lock = new LockDirectory(await keeper.connector.open(server.url('b/.bzr/branch/lock')), { identity });
      assert.equal((await lock.break((await lock.peek()).fingerprint)).outcome, 'broken');
      assert.deepEqual(readdirSync(join(server.root, 'b/.bzr/branch/lock')), []);
    });
  }

  test('a place where IgnoreHidden denies every repository is not said to have no locks', async (context) => {
    const settings = '<Directory />\nHideFiles ^\\.\n<Limit ALL>\nIgnoreHidden on\n</Limit>\n</Directory>';
    const { server, keeper } = await setUp(context, startProftpd({ settings }), lockedBranch('b'));
    for (const recursive of [true, false]) {
      const { locks, errors } = await keeper.list([server.url('b')], { recursive });
      assert.deepEqual([locks, errors.map(({ code }) => code)], [[], ['no-repository']]);
      assert.match(errors[0].message, /the server hides its \.bzr/);
    }
  });

  test('a control directory whose files are hidden is an error', async (context) => {
    const { server, keeper } = await setUp(context, hiding('^(\\.|branch|repository)'), lockedBranch('b'));
    const { errors } = await keeper.list([server.url()], { recursive: true });
    assert.match(errors[0].message, /hides the files in/);
  });
});

describe('vsftpd', needs('vsftpd'), () => {
  for (const [name, banner] of Object.entries({ 'its own greeting': {}, another: { ftpd_banner: 'Welcome' } })) {
    test(`with ${name}, finds the locks that hide_file hides`, async (context) => {
      const settings = { hide_file: '{.bzr,.git}', ...banner };
      const { server, keeper } = await setUp(context, startVsftpd({ settings }), lockedBranch('b'));
      for (const found of [
        await keeper.list([server.url('b')]),
        await keeper.list([server.url()], { recursive: true }),
      ])
        assert.deepEqual([found.locks.length, found.errors], [1, []]);
    });
  }
});

for (const [name, start, guard] of [
  ['ProFTPD', startProftpd, needsServers('proftpd')],
  ['Pure-FTPd', startPureFtpd, needsServers('pure-ftpd')],
  ['vsftpd', startVsftpd, needs('vsftpd')],
] as const) {
  test(`on ${name}, a name that is not UTF-8 is read, or refused by its cause`, guard, async (context) => {
    const { server, keeper } = await setUp(context, start(), { ...lockedBranch('a'), ...lockedBranch('b') });
    const below = (bytes) => Buffer.concat([Buffer.from(`${server.root}/`), Buffer.from(bytes, 'latin1')]);
    renameSync(below('a'), below('caf\xe9'));
    renameSync(below('b'), below('b\xff'));
    const { locks, errors } = await keeper.list([server.url()], { recursive: true });
    assert.deepEqual(
      locks.map(({ url }) => url.split('/').at(-4)),
      ['caf%E9'],
    );
    assert.deepEqual(
      errors.map(({ message }) => message.includes('byte FF')),
      [true],
    );
    assert.equal((await keeper.list([server.url('caf%E9')])).locks.length, 1);
  });
}

describe('rclone', needsServers('rclone'), () => {
  async function lockOn(context, files, hooksFor = (_root) => ({})) {
    const { server, keeper } = await setUp(context, startRclone('ftp'), files);
    const transport = hooked(await keeper.connector.open(server.url('lock')), hooksFor(join(server.root, 'lock')));
    const held = () => readdirSync(join(server.root, 'lock/held')).map((name) => [name, read(`held/${name}`)]);
    const read = (path) => readFileSync(join(server.root, 'lock', path), 'utf8');
    return { folder: join(server.root, 'lock'), held, make: () => new LockDirectory(transport, { identity }) };
  }

  /** As brz on the server's own disk takes it. */
  function takeOnDisk(folder, nonce) {
    writeFiles(folder, { 'other/info': info(nonce) });
    renameSync(join(folder, 'other'), join(folder, 'held'));
  }

  test('a Mercurial lock, which it hides, is an error', async (context) => {
    const { server, keeper } = await setUp(context, startRclone('ftp'), { 'h/.hg/store/': '', 'h/.hg/requires': '' });
    symlinkSync('box9:1', join(server.root, 'h/.hg/store/lock'));
    assert.match((await keeper.list([server.url()], { recursive: true })).errors[0].message, /cannot be read/);
  });

  test('takes and releases a lock, and never gives it to two', async (context) => {
    const { folder, held, make } = await lockOn(context, { 'lock/': '' });
    const takers = [make(), make(), make()];
    await Promise.allSettled(takers.map((taker) => taker.attempt()));
    // All may have withdrawn.
    if (!takers.some(({ isHeld }) => isHeld)) await takers[0].attempt();
    const winners = takers.filter(({ isHeld }) => isHeld);
    assert.deepEqual([winners.length, held().length], [1, 1]);
    await winners[0].unlock();
    assert.deepEqual(readdirSync(folder), []);
  });

  test('a take leaves alone a lock that was taken after its last look', async (context) => {
    const { held, make } = await lockOn(context, { 'lock/': '' }, (folder) => ({
      write: (call) => (takeOnDisk(folder, 'third'), call()),
    }));
    await failsWith(make().attempt(), 'lock-contention');
    assert.deepEqual(held(), [['info', info('third')]]);
  });

  for (const [outcome, keeper] of [
    ['changed', 'second'],
    ['displaced', 'third'],
  ]) {
    test(`a break of a lock that changed hands ends as ${outcome}, and the ${keeper} has it`, async (context) => {
      const { folder, held, make } = await lockOn(context, { 'lock/held/info': info('first') }, (folder) => ({
        rename(call, from) {
          if (from.endsWith('/held')) writeFiles(folder, { 'held/info': info('second') });
          return call();
        },
        write: (call) => (keeper === 'third' && takeOnDisk(folder, 'third'), call()),
      }));
      const lock = make();
      assert.equal((await lock.break((await lock.peek()).fingerprint)).outcome, outcome);
      assert.deepEqual(held(), [['info', info(keeper)]]);
      assert.equal(readdirSync(folder).length, keeper === 'third' ? 2 : 1);
    });
  }

  test('a lock file that changed hands is kept aside, since putting it back could replace another', async (context) => {
    const { server, keeper } = await setUp(context, startRclone('ftp'), { 'index.lock': 'a' });
    const target = hooked(await keeper.connector.open(server.url('index.lock')), {
      rename: (call) => (writeFiles(server.root, { 'index.lock': 'second' }), call()),
    });
    const { fingerprint } = await readLockFile(target, false);
    const result = await breakLockFile(target, fingerprint, { withContent: false, holderOf: () => unknownHolder });
    assert.equal(result.outcome, 'displaced');
    const kept = readdirSync(server.root).map((name) => [
      result.advice.includes(name),
      String(readFileSync(join(server.root, name))),
    ]);
    assert.deepEqual(kept, [[true, 'second']]);
  });
});

describe('passive mode', () => {
  test("turns to PASV for good when EPSV's port is closed", async (context) => {
    const { server, keeper } = await setUp(context, startFtp(), { file: 'text' });
    const closed = await freePort();
    const relay = createServer((client) => {
      const upstream = connect(server.port, '127.0.0.1').on('error', () => client.destroy());
      client.on('error', () => upstream.destroy()).pipe(upstream);
      upstream.on('data', (data) => client.write(String(data).replace(/\|\|\|\d+\|/, `|||${closed}|`)));
    }).unref();
    await once(relay.listen(0, '127.0.0.1'), 'listening');
    context.after(() => void relay.close());
    const transport = await keeper.connector.open(server.url().replace(`:${server.port}`, `:${relay.address().port}`));
    assert.equal(String(await transport.get('file')), 'text');
    await Promise.all(Array.from({ length: 12 }, () => transport.get('file')));
    assert.deepEqual([server.commands('EPSV').length, server.commands('PASV').length], [1, 13]);
  });
});
