// What keeps Pack's memory bounded must not change what it reads and writes.
import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { test } from 'node:test';
import { createIndexWriter, formatIndex, TAKEN } from '../../../../src/core/bazaar/indices';
import { GroupBuilder } from '../../../../src/core/bazaar/records/group-builder';
import { GroupReader } from '../../../../src/core/bazaar/records/group-reader';
import { Pacer } from '../../../../src/core/bazaar/records/pacer';
import { release } from '../../../../src/core/bazaar/records/release';

const noise = (seed, length) => createHash('shake128', { outputLength: length }).update(`${seed}`).digest();

test('large memory is released at once, and a pooled buffer never', () => {
  const [large, small] = [Buffer.alloc(8e6, 1), Buffer.from('pooled')];
  const before = process.memoryUsage().arrayBuffers;
  release(large, small);
  assert.ok(process.memoryUsage().arrayBuffers < before - 7e6);
  assert.deepEqual([large.length, small.toString()], [0, 'pooled']);
});

test('texts of a group that is too large to keep are whole when their turn comes', async () => {
  const first = noise(1, 13e6);
  const texts = [first, Buffer.concat([noise(2, 5000), first.subarray(77)]), noise(3, 1000)];
  const builder = new GroupBuilder();
  const ends = texts.map((text) => (builder.add(text, Infinity), builder.length));
  assert.ok(builder.length < 1.01 * first.length);
  const record = Buffer.concat(await builder.close());
  const pack = {
    path: 'pack',
    readRanges: async (ranges) => ranges.map(({ offset, length }) => record.subarray(offset, offset + length)),
  };
  const found = [1, 2, 0].map((key) => ({
    pack,
    key,
    offset: 0,
    length: record.length,
    start: ends[key - 1] ?? 0,
    end: ends[key],
  }));
  const read = [];
  for await (const { key, bytes } of new GroupReader().readInOrder(found, { most: 1e9, pacer: new Pacer() }))
    read.push(bytes.equals(texts[key]) && key);
  assert.deepEqual(read, [1, 2, 0]);
});

test('an index whose pages are taken early is the same file', () => {
  const shape = { referenceLists: 0, keyElements: 1 };
  const keys = Array.from({ length: 3000 }, (_, number) => noise(number, 20).toString('hex')).sort();
  const entries = keys.map((key) => ({ key: [key], value: '1 2', references: [] }));
  const writer = createIndexWriter('btree', shape);
  const taken = entries.flatMap((entry) => (writer.add(entry), writer.takePages(8192) ?? []));
  assert.ok(taken.length > 1);
  const chunks = [...writer.finish()].flatMap((chunk) => (chunk === TAKEN ? taken : chunk));
  assert.ok(Buffer.concat(chunks).equals(formatIndex('btree', shape, entries)));
});
