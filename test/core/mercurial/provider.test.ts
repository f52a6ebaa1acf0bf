import assert from 'node:assert/strict';
import { existsSync, readlinkSync, rmSync, symlinkSync, utimesSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { test } from 'node:test';
import { pathToFileURL } from 'node:url';
import { Lockkeeper } from '../../../src/core';
import { scratchFolder, writeFiles } from '../../support/scratch';

const keeper = new Lockkeeper({ environment: { HOME: scratchFolder() } });
const repository = (files = {}) => writeFiles(scratchFolder(), { '.hg/store/': '', ...files });

async function onlyLock(location) {
  const { locks, errors } = await keeper.list([location]);
  assert.deepEqual([locks.length, errors], [1, []]);
  return locks[0];
}

for (const [name, text, expected, reason] of [
  ['a running process', `${hostname()}:${process.pid}`, 'held present alive', /is running/],
  ['another machine', 'box9/effffffc:4242', 'held present unknown', /another machine \(box9\)/],
  ['another pid namespace', `${hostname()}/1f:${process.pid}`, 'held present unknown', /another pid namespace/],
  ['a pid that no system gives', `${hostname()}:0`, 'held present unknown', /which process/],
  ['nothing', '', 'corrupt empty unknown', /empty/],
  ['zeros', '\0'.repeat(32), 'corrupt corrupt unknown', /host:pid/],
  ['a pid that is no number', 'box9:12ab', 'corrupt corrupt unknown', /host:pid/],
  ['far too much', 'x'.repeat(100_000), 'corrupt corrupt unknown', /host:pid/],
]) {
  test(`a plain file that names ${name} is judged, and can be broken`, async () => {
    const tree = repository({ '.hg/wlock': text });
    const lock = await onlyLock(tree);
    assert.equal(`${lock.state} ${lock.record} ${lock.liveness}`, expected);
    assert.match(lock.reason, reason);
    assert.equal((await keeper.breakLock(lock)).outcome, 'broken');
    assert.ok(!existsSync(join(tree, '.hg/wlock')));
  });
}

test('a process that is younger than the lock is not its holder', async () => {
  const tree = repository({ '.hg/wlock': `${hostname()}:${process.pid}` });
  utimesSync(join(tree, '.hg/wlock'), 1700000000, 1700000000);
  const { liveness, holder } = await onlyLock(tree);
  assert.deepEqual([liveness, holder.since], ['unknown', '2023-11-14T22:13:20.000Z']);
});

test('a lock that changed hands is kept', async () => {
  const tree = repository();
  const path = join(tree, '.hg/store/lock');
  symlinkSync('box9:1', path);
  const lock = await onlyLock(tree);
  rmSync(path);
  symlinkSync('box9:2', path);
  assert.equal((await keeper.breakLock(lock)).outcome, 'changed');
  assert.equal(readlinkSync(path), 'box9:2');
});

test('no other path can be broken', async () => {
  const files = { '.hg/store/journal': 'x', '.hg/store/data/lock': 'x', wlock: 'x' };
  const tree = repository(files);
  for (const path of Object.keys(files)) {
    await assert.rejects(
      keeper.breakLock({ system: 'mercurial', url: pathToFileURL(join(tree, path)).href, fingerprint: '' }),
      { code: 'unsupported' },
    );
  }
});

test('a directory in the place of a lock, and a read-only location, cannot be broken', async () => {
  assert.equal((await onlyLock(repository({ '.hg/wlock/': '' }))).breakable, false);
  const lock = await onlyLock(`readonly+${pathToFileURL(repository({ '.hg/wlock': 'box9:1' })).href}`);
  assert.equal(lock.breakable, false);
  await assert.rejects(keeper.breakLock(lock), { code: 'read-only' });
});

test('a sharedpath that is no path on this machine is a problem, and the wlock is still shown', async () => {
  for (const reference of ['', 'sftp://127.0.0.1:1/source/.hg', '\\\\127.0.0.1\\source\\.hg', '../elsewhere']) {
    const { locks, errors } = await keeper.list([
      writeFiles(scratchFolder(), { '.hg/sharedpath': reference, '.hg/wlock': 'box9:1' }),
    ]);
    assert.deepEqual(
      [locks.map(({ kind }) => kind), errors.map(({ code }) => code)],
      [['tree'], ['bad-configuration']],
    );
  }
});

test('a transport that cannot show links is not asked, and is never said to have no locks', async () => {
  const provider = keeper.scanner.providerOf('mercurial');
  const capabilities = { local: false, pipelined: false };
  const directory = (await keeper.connector.open(repository())).withBackend(() => ({
    capabilities,
    stat: () => assert.fail('asked'),
  }));
  assert.equal(await provider.probe(directory), undefined);
  await assert.rejects(provider.survey(directory, 'all', { call: {} }), { code: 'unsupported' });
});
