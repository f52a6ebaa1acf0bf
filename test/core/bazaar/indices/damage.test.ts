import assert from 'node:assert/strict';
import { test } from 'node:test';
import { deflateSync } from 'node:zlib';
import fc from 'fast-check';
import { formatNameIndex, openIndex, PageCache, parseIndex } from '../../../../src/core/bazaar/indices';
import { LockkeeperError } from '../../../../src/core/support/errors';
import { limits } from '../../../../src/core/support/limits';
import { intercept, memoryTransport } from '../../../support/faults';
import { seeded } from '../../../support/property';
import { asEntries, collect, names, open } from './fixtures';

const DAMAGED = { name: 'LockkeeperError', code: 'damaged' };
const pairs = names(600);

const counts = (keys, lists = 0) => `node_ref_lists=${lists}\nkey_elements=1\nlen=${keys}\n`;
const flat = (keys, lines, lists = 0) => Buffer.from(`Bazaar Graph Index 1\n${counts(keys, lists)}${lines}\n`);

function tree(keys, levels, ...texts) {
  const pages = texts.map((text) => deflateSync(text));
  pages[0] = Buffer.concat([
    Buffer.from(`B+Tree Graph Index 2\n${counts(keys)}row_lengths=${levels}\n`),
    ...pages.slice(0, 1),
  ]);
  return Buffer.concat(pages.map((page, place) => (place < pages.length - 1 ? Buffer.concat([page], 4096) : page)));
}

const leaf = (...keys) => `type=leaf\n${keys.map((key) => `${key}\0\0v\n`).join('')}`;
const walk = async (bytes) => collect((await open(bytes)).index);
const lookUp = async (bytes, key) => (await open(bytes)).index.get([key]);

test('the samples that the cases below spoil are sound', async () => {
  assert.equal((await lookUp(tree(2, '1,2', 'type=internal\noffset=0\nb\n', leaf('a'), leaf('b')), 'b')).value, 'v');
  assert.deepEqual((await lookUp(flat(1, 'a\0\x0059\0v\n', 1), 'a')).references, [[['a']]]);
});

for (const [name, bytes] of Object.entries({
  'an empty file': Buffer.alloc(0),
  'a file of NULs': Buffer.alloc(5000),
  'a web page': Buffer.from('<html>Sign in</html>'),
  'too few keys in a tree': tree(3, '1', leaf('a', 'b')),
  'too many keys in a tree': tree(1, '1', leaf('a', 'b')),
  'keys but no pages': tree(1, ''),
  'an absurd key count': tree('9'.repeat(30), '1', leaf('a')),
  'an absurd page count': tree(1e8, '1,99999999', leaf('a')),
  'two roots': tree(2, '2', leaf('a'), leaf('b')),
  'disorder in a leaf': tree(2, '1', leaf('b', 'a')),
  'disorder between leaves': tree(2, '1,2', 'type=internal\noffset=0\nb\n', leaf('b'), leaf('a')),
  'a page that inflates without end': tree(1, '1', leaf('a').replace('v', 'v'.repeat(2 * limits.indexPageBytes))),
  'an entry without a value': tree(1, '1', 'type=leaf\na\0\n'),
  'too few flat keys': flat(2, 'aaaaaa\0\0\0v\n'),
  'a repeated flat key': flat(2, 'a\0\0\0v\na\0\0\0v\n'),
  'a reference into a line': flat(1, 'aa\0\x0060\0v\n', 1),
  'a reference past the end': flat(1, 'a\0\x00999\0v\n', 1),
  'an endless line': flat(1, `a\0\0\0${'v'.repeat(2 * limits.indexLineBytes)}\n`),
})) {
  test(`${name} is damage`, async () => {
    assert.throws(() => parseIndex(bytes, 'index'), DAMAGED);
    await assert.rejects(walk(bytes), DAMAGED);
  });
}

test('a look-up that is led astray is damage, not an absent key', async () => {
  await assert.rejects(lookUp(tree(2, '1,2', 'type=internal\noffset=0\nb\n', leaf('b'), leaf('a')), 'b'), DAMAGED);
  const astray = tree(2, '1,2', 'type=internal\noffset=1\nb\n', leaf('a'), leaf('b'));
  await assert.rejects(lookUp(astray, 'a'), DAMAGED);
  assert.throws(() => parseIndex(astray, 'index'), DAMAGED);
  await assert.rejects(lookUp(flat(2, 'aaaaaa\0\0\0v\nb\0\0\0v\n').subarray(0, -7), 'b'), DAMAGED);
});

test('a failure to read is not damage', async () => {
  const failure = new LockkeeperError('connection-lost', 'The connection was lost.');
  const transport = intercept(memoryTransport(), () => Promise.reject(failure));
  await assert.rejects(openIndex(transport, 'index', 100, new PageCache()), (error) => error === failure);
  await assert.rejects(openIndex(memoryTransport(), 'index', 100, new PageCache()), { code: 'not-found' });
});

test('what would fill memory is refused as too large', async () => {
  const { index } = await open(formatNameIndex('flat', pairs), { size: limits.wholeIndexBytes + 1 });
  await assert.rejects(collect(index), { code: 'too-large' });
  const references = Array(10_000).fill(60).join('\r');
  const lines = [...'bcdefghij'].map((key) => `${key}\0\0${references}\0v\n`).join('');
  assert.throws(() => parseIndex(flat(10, `${'a'.repeat(4000)}\0\0\0v\n${lines}`, 1), 'index'), { code: 'too-large' });
});

for (const format of ['btree', 'flat']) {
  const sound = formatNameIndex(format, pairs);

  test(`${format}: a file cut short anywhere is damage`, async () => {
    const lengths = [4096, 8192, sound.length - 1, ...fc.sample(fc.nat(sound.length - 1), seeded(60))];
    for (const length of lengths) {
      const cut = sound.subarray(0, length);
      assert.throws(() => parseIndex(cut, 'index'), DAMAGED);
      await assert.rejects(walk(cut), DAMAGED);
      await assert.rejects(open(cut, { size: sound.length }), DAMAGED);
      await assert.rejects(walk(Buffer.concat([cut], sound.length)), DAMAGED);
    }
  });

  test(`${format}: changed bytes give damage or entries, and never another failure`, async () => {
    const changes = fc.array(fc.tuple(fc.oneof(fc.nat(200), fc.nat(sound.length - 1)), fc.nat(255)), {
      minLength: 1,
      maxLength: 3,
    });
    await fc.assert(
      fc.asyncProperty(changes, async (changed) => {
        const bytes = Buffer.from(sound);
        for (const [offset, byte] of changed) bytes[offset] = byte;
        const reads = [
          async () => parseIndex(bytes, 'index').entries,
          () => walk(bytes),
          () => lookUp(bytes, pairs[300].key),
        ];
        // The header has no checksum, and these lines are just as valid with one empty list of references.
        const references = bytes.includes('\nnode_ref_lists=1\n') ? [[]] : [];
        const entries = asEntries(pairs).map((entry) => ({ ...entry, references }));
        for (const [place, result] of (await Promise.allSettled(reads.map((read) => read()))).entries()) {
          if (result.status === 'rejected') assert.equal(result.reason.code, 'damaged');
          // Only a tree has checksums.
          else if (format === 'btree') assert.deepEqual(result.value, place < 2 ? entries : entries[300]);
        }
      }),
      seeded(200),
    );
  });
}
