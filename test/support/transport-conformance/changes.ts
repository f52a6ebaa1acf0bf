import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { Readable } from 'node:stream';
import { STREAM_CHUNK_BYTES } from '../../../src/core/transport/streams';
import { claimHeld } from '../../../src/core/bazaar/lock-claim';
import type { Transport } from '../../../src/core/transport/transport';
import type { Checks } from '../transport-conformance';
import { binary, escapingPaths, failsWith, oddNames } from './samples';

const bytes = (text: string) => Buffer.from(text);

function everyChange(transport: Transport, path: string): (() => Promise<void>)[] {
  return [
    () => transport.put(path, bytes('new')),
    () => transport.putNonAtomic(path, bytes('new')),
    () => transport.append(path, bytes('new')),
    () => transport.putStream(path, Readable.from([bytes('new')])),
    () => transport.mkdir(path),
    () => transport.rename(path, 'moved'),
    () => transport.rename('file', path),
    () => transport.delete(path),
    () => transport.rmdir(path),
    () => transport.deleteTree(path),
  ];
}

function putChecks(method: 'put' | 'putNonAtomic'): Checks {
  return {
    [`${method} makes and replaces files, and leaves no litter`]: async ({ transport, seed, contents }) => {
      await seed({ old: 'a longer old content', emptied: 'text' });
      const files = { old: bytes('a\r\nb\n'), emptied: bytes(''), binary };
      for (const [name, data] of Object.entries(files)) await transport[method](name, data);
      assert.deepEqual(await contents(), { old: 'a\r\nb\n', emptied: '', binary: binary.toString('latin1') });
    },
    [`${method} makes no parent, and replaces no directory`]: async ({ transport, seed, contents }) => {
      await seed({ 'sub/file': 'kept' });
      await failsWith(transport[method]('missing/file', bytes('x')), 'not-found');
      await failsWith(transport[method]('sub', bytes('x')), 'not-a-file', 'already-exists');
      assert.deepEqual(await contents(), { 'sub/file': 'kept' });
    },
  };
}

export const changeChecks: Checks = {
  ...putChecks('put'),
  ...putChecks('putNonAtomic'),

  'put never shows a reader part of a file': async ({ transport, seed }) => {
    const versions = [Buffer.alloc(100_000, 'a'), Buffer.alloc(100_000, 'b')];
    await seed({ file: versions[0] });
    let writing = true;
    const write = async () => {
      for (const index of [1, 0, 1]) await transport.put('file', versions[index]);
    };
    const read = async () => {
      while (writing) {
        const seen = await transport.get('file');
        assert.ok(
          versions.some((version) => version.equals(seen)),
          `Read a mixture of ${seen.length} bytes`,
        );
        await new Promise(setImmediate);
      }
    };
    await Promise.all([write().finally(() => (writing = false)), read()]);
  },

  'appends, to a new file too': async ({ transport, seed, contents }, { refusesAppend }) => {
    if (refusesAppend) {
      await seed({ log: 'kept' });
      await failsWith(transport.append('log', bytes('x')), 'unsupported');
      return assert.deepEqual(await contents(), { log: 'kept' });
    }
    for (const part of ['one', '', ' two']) await transport.append('log', bytes(part));
    await failsWith(transport.append('missing/log', bytes('x')), 'not-found');
    assert.deepEqual(await contents(), { log: 'one two' });
  },

  'streams a large file, from the same server too, and flushes it': async ({ transport, seed, contents }) => {
    const large = randomBytes(STREAM_CHUNK_BYTES + 70_000);
    await seed({ 'sub/': '', emptied: 'text' });
    await transport.putStream(
      'large',
      Readable.from([large.subarray(0, 9), large.subarray(9, -9), large.subarray(-9)]),
    );
    await transport.putStream('sub/copy', transport.getStream('large', large.length));
    await transport.putStream('emptied', Readable.from([]));
    for (const path of ['sub/copy', 'sub']) await transport.flush(path);
    const found = await contents();
    assert.deepEqual(Object.keys(found).sort(), ['emptied', 'large', 'sub/copy']);
    assert.equal(found.emptied, '');
    for (const name of ['large', 'sub/copy']) assert.ok(found[name] === large.toString('latin1'), name);
  },

  'a stream ends with the failure of its source, or on cancellation': async ({ transport }) => {
    async function* endingWith(act) {
      for (let count = 0; count < 2; count++) yield Buffer.alloc(STREAM_CHUNK_BYTES);
      yield act();
    }
    const failure = new Error('No more.');
    await assert.rejects(
      transport.putStream(
        'a',
        endingWith(() => Promise.reject(failure)),
      ),
      failure,
    );
    const stop = new AbortController();
    const cancelling = endingWith(() => (stop.abort(), bytes('x')));
    await failsWith(transport.withCall({ signal: stop.signal }).putStream('b', cancelling), 'cancelled');
  },

  'makes one directory at a time, and only a new one': async ({ transport, seed, contents }) => {
    await seed({ file: 'kept' });
    await transport.mkdir('sub');
    for (const path of ['sub', 'file']) await failsWith(transport.mkdir(path), 'already-exists');
    await failsWith(transport.mkdir('missing/sub'), 'not-found');
    for (const path of ['sub', 'other']) await transport.ensureDirectory(path);
    assert.deepEqual(await contents(), { file: 'kept', 'sub/': '', 'other/': '' });
  },

  'accepts modes, and keeps them whatever the umask where it has modes': async ({ transport, contents }, { modes }) => {
    await transport.mkdir('sub', 0o777);
    await transport.put('sub/a', bytes('a'), 0o666);
    await transport.putNonAtomic('sub/b', bytes('b'), 0o600);
    assert.deepEqual(await contents(), { 'sub/a': 'a', 'sub/b': 'b' });
    if (!modes) return;
    const stats = await Promise.all(['sub', 'sub/a', 'sub/b'].map((path) => transport.stat(path)));
    assert.deepEqual(
      stats.map(({ mode }) => mode),
      [0o777, 0o666, 0o600],
    );
  },

  'renames files and whole directories': async ({ transport, seed, contents }) => {
    await seed({ file: 'a', 'pending/info': 'b' });
    await transport.rename('pending', 'held');
    await transport.rename('file', 'held/file');
    await failsWith(transport.rename('missing', 'other'), 'not-found');
    await failsWith(transport.rename('held', 'missing/held'), 'not-found');
    assert.deepEqual(await contents(), { 'held/info': 'b', 'held/file': 'a' });
  },

  'lets exactly one of several renames take a name, which is what a lock rests on': async (
    { transport, seed, contents },
    { renameOverwrites },
  ) => {
    const takers = ['a', 'b', 'c', 'd'];
    if (renameOverwrites) {
      await transport.has('');
      assert.equal(transport.capabilities.renameOverwrites, true);
      const claims = await Promise.allSettled(takers.map((name) => claimHeld(transport, bytes(name))));
      const winners = takers.filter((_, index) => claims[index].status === 'fulfilled');
      // Claims that meet may all withdraw.
      if (winners.length === 0) await claimHeld(transport, bytes('late'));
      await failsWith(claimHeld(transport, bytes('last')), 'already-exists');
      return assert.deepEqual(await contents(), { 'held/info': winners.join() || 'late' });
    }
    await seed(Object.fromEntries(takers.map((name) => [`${name}/info`, name])));
    const attempts = takers.map((name) => transport.rename(name, 'held'));
    const results = await Promise.allSettled(attempts);
    const stored = await contents();
    const winner = stored['held/info'];
    assert.equal(results[takers.indexOf(winner)]?.status, 'fulfilled');
    for (const [index, name] of takers.entries()) {
      if (name === winner) continue;
      // Some servers "succeed" by moving the loser inside the winner.
      if (results[index].status === 'rejected') await failsWith(attempts[index], 'already-exists');
      assert.equal(stored[results[index].status === 'rejected' ? `${name}/info` : `held/${name}/info`], name);
    }
  },

  'deletes files, and no directory': async ({ transport, seed, contents }) => {
    await seed({ file: '', 'sub/file': 'kept' });
    await transport.delete('file');
    await failsWith(transport.delete('file'), 'not-found');
    await failsWith(transport.delete('sub'), 'not-a-file', 'permission-denied');
    assert.deepEqual(await contents(), { 'sub/file': 'kept' });
  },

  'removes only empty directories': async ({ transport, seed, contents }) => {
    await seed({ 'empty/': '', 'full/file': 'kept' });
    await transport.rmdir('empty');
    await failsWith(transport.rmdir('empty'), 'not-found');
    await failsWith(transport.rmdir('full'), 'not-empty');
    await failsWith(transport.rmdir('full/file'), 'not-found');
    assert.deepEqual(await contents(), { 'full/file': 'kept' });
  },

  'deletes a tree, and nothing beside it': async ({ transport, seed, contents }) => {
    await seed({ 'tree/a/b/c': '', 'tree/.hidden': '', 'tree/empty/': '', 'tree2/file': 'kept', file: '' });
    for (const path of ['tree', 'file']) await transport.deleteTree(path);
    await failsWith(transport.deleteTree('tree'), 'not-found');
    assert.deepEqual(await contents(), { 'tree2/file': 'kept' });
  },

  'writes, renames and deletes odd names': async ({ transport, contents }, traits) => {
    for (const name of oddNames(traits)) {
      await transport.mkdir(name);
      await transport.put(`${name}/${name}`, bytes('a'));
      if (traits.refusesAppend) await transport.put(`${name}/${name}`, bytes('ab'));
      else await transport.append(`${name}/${name}`, bytes('b'));
      await transport.rename(`${name}/${name}`, `${name}/${name}2`);
      assert.deepEqual(await contents(), { [`${name}/${name}2`]: 'ab' });
      await transport.deleteTree(name);
    }
    assert.deepEqual(await contents(), {});
  },

  'changes nothing outside its base': async ({ transport, seed, contents }) => {
    const files = { outside: 'kept', 'base/file': 'kept', 'base/sub/': '' };
    await seed(files);
    // The absolute path is the file's own, so that a failure here does no harm elsewhere.
    const paths = [...escapingPaths.filter((path) => !path.startsWith('/')), `${transport.path}/outside`];
    for (const path of paths) {
      for (const change of everyChange(transport.clone('base'), path)) await failsWith(change(), 'outside-base');
    }
    assert.deepEqual(await contents(), files);
  },

  'changes nothing once cancelled': async ({ transport, seed, contents }) => {
    await seed({ file: 'kept' });
    for (const change of everyChange(transport.withCall({ signal: AbortSignal.abort() }), 'file'))
      await failsWith(change(), 'cancelled');
    assert.deepEqual(await contents(), { file: 'kept' });
  },
};

export const readOnlyChecks: Checks = {
  'refuses every change, in clones too': async ({ transport, seed, contents }) => {
    const files = { file: 'kept', 'sub/file': 'kept' };
    await seed(files);
    const changes = [
      ...everyChange(transport, 'new'),
      ...everyChange(transport, 'file'),
      ...everyChange(transport.clone('sub'), 'file'),
    ];
    for (const change of changes) await failsWith(change(), 'read-only');
    assert.deepEqual(await contents(), files);
  },
};

export const linkChecks: Checks = {
  'deletes links, never what they point to': async ({ transport, seed, link, contents }, traits) => {
    assert.ok(link, 'The trait "links" needs a way to make one');
    await seed({ 'precious/info': 'kept', 'tree/sub/': '' });
    const links = {
      held: 'precious',
      'tree/sub/directory': '../../precious',
      'tree/file': '../precious/info',
      'tree/dangling': 'gone',
    };
    for (const [path, target] of Object.entries(links)) await link(path, target);
    if (traits.omitsDanglingLinks) {
      await failsWith(transport.deleteTree('tree'), 'not-empty');
      await transport.delete('tree/dangling');
    }
    for (const path of ['held', 'tree']) await transport.deleteTree(path);
    assert.deepEqual(await contents(), { 'precious/info': 'kept' });
  },

  'renames a link itself': async ({ transport, seed, link, contents }, { immovableLinks }) => {
    await seed({ 'precious/info': 'kept' });
    await link?.('held', 'precious');
    if (immovableLinks) {
      await failsWith(transport.rename('held', 'broken'), 'unsupported');
      return assert.deepEqual(await contents(), { 'precious/info': 'kept', held: '-> precious' });
    }
    await transport.rename('held', 'broken');
    assert.deepEqual(await contents(), { 'precious/info': 'kept', broken: '-> precious' });
  },
};
