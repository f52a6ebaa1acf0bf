import assert from 'node:assert/strict';
import { parseLocation } from '../../../src/core/support/location';
import type { Checks } from '../transport-conformance';
import { binary, escapingPaths, failsWith, oddNames } from './samples';

export const readChecks: Checks = {
  'gets files byte for byte': async ({ transport, seed }) => {
    const files = { empty: Buffer.alloc(0), 'sub/text': Buffer.from('a\r\nb\n'), binary };
    await seed(files);
    for (const [name, content] of Object.entries(files)) assert.ok(content.equals(await transport.get(name)), name);
  },

  'names what keeps it from getting a file': async ({ transport, seed }) => {
    await seed({ file: '12345', 'sub/': '' });
    for (const path of ['missing', 'missing/below', 'file/below']) await failsWith(transport.get(path), 'not-found');
    // Over HTTP a directory is refused, or absent.
    await failsWith(
      transport.get('sub'),
      'not-a-file',
      ...(transport.listable ? [] : (['not-found', 'permission-denied'] as const)),
    );
    await failsWith(transport.get('file', 4), 'too-large');
    assert.equal(String(await transport.get('file', 5)), '12345');
  },

  'reads ranges in the order asked: overlapping, empty, long and last': async ({ transport, seed }) => {
    await seed({ binary });
    const ranges = [
      [200_000, 10],
      [0, 5],
      [3, 5],
      [7, 0],
      [1000, 150_000],
      [binary.length - 1, 1],
      [0, 5],
    ];
    const parts = await transport.readRanges(
      'binary',
      ranges.map(([offset, length]) => ({ offset, length })),
    );
    assert.equal(parts.length, ranges.length);
    ranges.forEach(([offset, length], index) =>
      assert.ok(parts[index].equals(binary.subarray(offset, offset + length)), `${offset}`),
    );
    assert.deepEqual(await transport.readRanges('binary', []), []);
  },

  'never gives less than a range asks for': async ({ transport, seed }) => {
    await seed({ file: '12345' });
    await failsWith(transport.readRanges('file', [{ offset: 3, length: 3 }]), 'short-read');
    await failsWith(
      transport.readRanges('file', [
        { offset: 0, length: 1 },
        { offset: 9, length: 1 },
      ]),
      'short-read',
    );
    await failsWith(transport.readRanges('missing', [{ offset: 0, length: 1 }]), 'not-found');
  },

  'tells what exists, and its size': async ({ transport, seed }) => {
    await seed({ file: '12345', empty: '' });
    const answers = await Promise.all(
      ['file', 'empty', 'missing', 'missing/below', 'file/below'].map((path) => transport.has(path)),
    );
    assert.deepEqual(answers, [true, true, false, false, false]);
    const { kind, size } = await transport.stat('file');
    assert.deepEqual({ kind, size }, { kind: 'file', size: 5 });
    assert.equal(await transport.statIfPresent('missing'), undefined);
    await failsWith(transport.stat('missing'), 'not-found');
  },

  'clones into a subdirectory, and goes back up': async ({ transport, seed }) => {
    await seed({ 'a b/c/file': 'deep', file: 'top' });
    const clone = transport.clone('a b').clone('c');
    assert.equal(clone.url, `${transport.url}/a%20b/c`);
    assert.equal(String(await clone.get('file')), 'deep');
    assert.equal(String(await transport.get('file')), 'top');
    assert.equal(clone.parent()?.parent()?.url, transport.url);
  },

  'reads odd names, each escaped exactly once': async ({ transport, seed }, traits) => {
    await seed(Object.fromEntries(oddNames(traits).map((name) => [`${name}/${name}`, name])));
    for (const name of oddNames(traits)) {
      assert.equal(String(await transport.clone(name).get(name)), name);
      assert.equal(await transport.has(`${name}/${name}`), true, name);
      assert.equal(parseLocation(transport.urlOf(name)).path, `${transport.path}/${name}`);
    }
  },

  'reads nothing outside its base': async ({ transport, seed }) => {
    await seed({ outside: 'secret', 'base/sub/': '' });
    const base = transport.clone('base');
    for (const path of escapingPaths) {
      await failsWith(base.get(path), 'outside-base');
      await failsWith(base.has(path), 'outside-base');
      await failsWith(base.readRanges(path, [{ offset: 0, length: 1 }]), 'outside-base');
      assert.throws(() => base.clone(path), { code: 'outside-base' });
    }
    for (const path of ['%2e%2e/outside', '..%2Foutside']) await failsWith(base.get(path), 'not-found');
  },

  'keeps answers apart when many requests are in flight': async ({ transport, seed }) => {
    const names = Array.from({ length: 40 }, (_, index) => `file-${index}`);
    await seed(Object.fromEntries(names.map((name) => [name, name])));
    const read = async (name: string) =>
      (await Promise.all([transport.get(name), failsWith(transport.get(`no-${name}`), 'not-found')]))[0];
    assert.deepEqual((await Promise.all(names.map(read))).map(String), names);
  },

  'cancels one caller, and goes on serving the others': async ({ transport, seed }) => {
    await seed({ binary, file: 'text' });
    const controller = new AbortController();
    const cancellable = transport.withCall({ signal: controller.signal });
    const [reading, other] = [cancellable.get('binary'), transport.get('binary')];
    controller.abort();
    await failsWith(reading, 'cancelled');
    await failsWith(cancellable.clone('sub').has('file'), 'cancelled');
    assert.ok(binary.equals(await other));
    assert.equal(String(await cancellable.uncancellable().get('file')), 'text');
  },
};

export const listChecks: Checks = {
  'lists names, and any kind that it gives is right': async ({ transport, seed }) => {
    await seed({ file: '', '.bzr/inner': '', 'empty/': '' });
    const kinds = { '.bzr': 'directory', empty: 'directory', file: 'file' };
    const entries = await transport.list();
    assert.deepEqual(entries.map(({ name }) => name).sort(), Object.keys(kinds));
    for (const { name, kind } of entries) {
      assert.equal((await transport.stat(name)).kind, kinds[name]);
      if (kind !== undefined) assert.equal(kind, kinds[name]);
    }
    assert.deepEqual(
      (await transport.list('.bzr')).map(({ name }) => name),
      ['inner'],
    );
    assert.deepEqual(await transport.list('empty'), []);
    assert.equal(await transport.has('empty'), true);
    if (transport.listsInBulk) assert.deepEqual((await transport.listFilesBelow()).sort(), ['.bzr/inner', 'file']);
  },

  'never lists as empty what is not a directory': async ({ transport, seed }) => {
    await seed({ file: '' });
    await failsWith(transport.list('missing'), 'not-found');
    await failsWith(transport.list('file'), 'not-found');
    for (const path of escapingPaths) await failsWith(transport.list(path), 'outside-base');
  },

  'lists odd names as they are': async ({ transport, seed }, traits) => {
    await seed(Object.fromEntries(oddNames(traits).map((name) => [`${name}/${name}`, ''])));
    assert.deepEqual((await transport.list()).map(({ name }) => name).sort(), oddNames(traits).sort());
    for (const name of oddNames(traits))
      assert.deepEqual(
        (await transport.list(name)).map((entry) => entry.name),
        [name],
      );
  },
};

export const unlistableChecks: Checks = {
  'says that it cannot list': async ({ transport, seed }) => {
    await seed({ 'sub/file': '' });
    await failsWith(transport.list('sub'), 'not-listable');
  },
};
