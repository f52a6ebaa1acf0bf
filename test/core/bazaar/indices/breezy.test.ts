import assert from 'node:assert/strict';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { formatIndex, formatNameIndex, parseIndex } from '../../../../src/core/bazaar/indices';
import { askBreezy } from '../../../support/breezy-library';
import { createBrz } from '../../../support/brz';
import { needs } from '../../../support/programs';
import { asEntries, collect, names, open } from './fixtures';

const BUILD = `
import hashlib
from breezy.bzr import btree_index, index
path, kind, count, width = sys.argv[1], sys.argv[2], int(sys.argv[3]), int(sys.argv[4])
builder = (btree_index.BTreeBuilder if kind == 'btree' else index.GraphIndexBuilder)(reference_lists=2, key_elements=2)
key = lambda n: (b'file-%d' % (n % 7), hashlib.shake_128(b'%d' % n).hexdigest(width).encode() + b'\\xc3\\xa9')
for n in range(count):
    builder.add_node(key(n), b'%d \\xff' % n, ([key(n - step - 1) for step in range(n % 3)], [key(n + 5)] if n % 2 else []))
open(path, 'wb').write(builder.finish().read())`;

const READ = `
import os, breezy.bzr
from breezy import transport
from breezy.bzr import btree_index, index
def text(item): return item.decode('latin1') if isinstance(item, bytes) else [text(each) for each in item]
def answer(question):
    path, kind = question
    reader = btree_index.BTreeGraphIndex if kind == 'btree' else index.GraphIndex
    opened = lambda: reader(transport.get_transport(os.path.dirname(path)), os.path.basename(path), os.path.getsize(path))
    opened().validate()
    # Looked up by key, so that the internal pages are followed too.
    found = opened().iter_entries([node[1] for node in opened().iter_all_entries()])
    return [dict(key=text(node[1]), value=text(node[2]), references=text(node[3]) if len(node) > 3 else [])
            for node in sorted(found, key=lambda node: tuple(node[1]))]`;

const shape = { referenceLists: 2, keyElements: 2 };

const levelsOf = (bytes) => /row_lengths=(.*)/.exec(bytes.toString('latin1'))[1].split(',').length;

/** A line of `brz dump-btree` is a Python tuple of strings. */
function parseDump(output) {
  const lines = output.split('\n').filter(Boolean);
  return askBreezy('from ast import literal_eval as answer', lines).map(([key, value, references]) => ({
    key,
    value,
    references,
  }));
}

async function assertReads(bytes, expected) {
  assert.deepEqual(parseIndex(bytes, 'index').entries, expected);
  const { index } = await open(bytes);
  assert.equal(index.keyCount, expected.length);
  for (const entry of expected) {
    assert.deepEqual(await index.get(entry.key), entry);
    assert.equal(await index.get([...entry.key.slice(0, -1), `${entry.key.at(-1)}!`]), undefined);
  }
  for (const key of ['!', '\xff']) assert.equal(await index.get([key, key]), undefined);
  assert.deepEqual(await collect(index), expected);
}

describe('beside Breezy', needs('brz'), () => {
  const brz = createBrz();

  for (const [levels, count, width] of [
    [1, 20, 8],
    [2, 600, 8],
    [3, 400, 200],
  ]) {
    test(`a tree of ${levels} levels reads as brz dump-btree prints it`, async () => {
      const path = join(brz.folder, `levels-${levels}`);
      // dump-btree prints only what is UTF-8.
      await brz.script(BUILD.replace(' \\xff', '').replace('\\xc3\\xa9', ''), path, 'btree', `${count}`, `${width}`);
      const bytes = readFileSync(path);
      assert.equal(levelsOf(bytes), levels);
      const expected = parseDump(await brz.run(['dump-btree', path]));
      assert.equal(expected.length, count);
      await assertReads(bytes, expected);

      const ours = formatIndex('btree', shape, expected);
      assert.equal(levelsOf(ours), levels);
      writeFileSync(`${path}-ours`, ours);
      assert.deepEqual(parseDump(await brz.run(['dump-btree', `${path}-ours`])), expected);
      assert.deepEqual(askBreezy(READ, [[`${path}-ours`, 'btree']]), [expected]);
      await assertReads(ours, expected);
    });
  }

  test('Breezy reads pages of keys that compress very well, or hardly at all', async () => {
    const entry = (key) => ({ key: ['file', key], value: '1 2', references: [[], []] });
    const alike = Array.from({ length: 900 }, (_, place) => entry(`${'a'.repeat(3000)}${1000 + place}`));
    const noisy = names(9, 100).map(({ key }) => entry(key));
    for (const entries of [
      alike.slice(0, 100),
      noisy,
      [...alike.slice(0, 30), ...noisy.filter(({ key }) => key[1] > 'b')],
    ]) {
      const path = join(brz.folder, 'extreme');
      writeFileSync(path, formatIndex('btree', shape, entries));
      assert.deepEqual(askBreezy(READ, [[path, 'btree']]), [entries]);
    }
    // Together they are more than a page may hold once it is decompressed.
    assert.deepEqual(parseIndex(formatIndex('btree', shape, alike), 'index').entries, alike);
    const crowded = { ...entry('a'), references: [noisy.map(({ key }) => key), []] };
    assert.throws(() => formatIndex('btree', shape, [crowded]), { code: 'too-large' });
  });

  for (const format of ['btree', 'flat']) {
    test(`a ${format} index with bytes beyond ASCII and absent parents reads as in Breezy`, async () => {
      const path = join(brz.folder, format);
      await brz.script(BUILD, path, format, '700', '8');
      const [expected] = askBreezy(READ, [[path, format]]);
      assert.equal(expected.length, 700);
      await assertReads(readFileSync(path), expected);
      const held = new Set(expected.map(({ key }) => key.join()));
      const absent = expected.flatMap(({ references }) => references.flat()).find((key) => !held.has(key.join()));
      assert.equal(await (await open(readFileSync(path))).index.get(absent), undefined);

      const ours = formatIndex(format, shape, expected);
      if (format === 'flat') assert.deepEqual(ours, readFileSync(path));
      writeFileSync(path, ours);
      assert.deepEqual(askBreezy(READ, [[path, format]]), [expected]);
    });

    test(`Breezy reads the ${format} names that we write`, () => {
      const sets = [names(0), names(1), names(900), names(700, 20)];
      const files = sets.map((pairs) => formatNameIndex(format, pairs.toReversed()));
      if (format === 'btree') assert.deepEqual(files.slice(1).map(levelsOf), [1, 2, 3]);
      const paths = files.map((_, place) => join(brz.folder, `written-${format}-${place}`));
      paths.forEach((path, place) => writeFileSync(path, files[place]));
      assert.deepEqual(
        askBreezy(
          READ,
          paths.map((path) => [path, format]),
        ),
        sets.map(asEntries),
      );
    });

    test(`every ${format} index of a real repository reads as in Breezy`, async () => {
      const tree = await brz.init(`tree-${format}`, `--format=${format === 'btree' ? '2a' : 'pack-0.92'}`);
      await brz.commit(tree);
      await brz.commit(tree);
      const folder = join(tree, '.bzr/repository');
      const paths = [
        join(folder, 'pack-names'),
        ...readdirSync(join(folder, 'indices')).map((name) => join(folder, 'indices', name)),
      ];
      assert.equal(paths.length, format === 'btree' ? 11 : 9);
      const expected = askBreezy(
        READ,
        paths.map((path) => [path, format]),
      );
      for (const [place, path] of paths.entries()) await assertReads(readFileSync(path), expected[place]);
    });
  }
});
