import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { formatNameIndex, PageCache, parseIndex } from '../../../../src/core/bazaar/indices';
import { pagesToRead } from '../../../../src/core/bazaar/indices/prefetch';
import { seeded } from '../../../support/property';
import { asEntries, bytesOf, collect, names, open } from './fixtures';

const many = names(1500, 20);
const large = { btree: formatNameIndex('btree', many), flat: formatNameIndex('flat', many) };

for (const format of ['btree', 'flat']) {
  test(`${format}: what is written is read back, whatever its bytes`, async () => {
    const text = (min, minLength) =>
      fc.string({
        unit: fc.integer({ min, max: 255 }).map((code) => String.fromCharCode(code)),
        minLength,
        maxLength: 300,
        size: 'max',
      });
    const pairs = fc.uniqueArray(fc.record({ key: text(33, 1), value: text(11, 0) }), {
      selector: ({ key }) => key,
      maxLength: 60,
      size: 'max',
    });
    await fc.assert(
      fc.asyncProperty(pairs, async (written) => {
        const bytes = formatNameIndex(format, written);
        const entries = asEntries(written.toSorted((a, b) => (a.key < b.key ? -1 : 1)));
        assert.deepEqual(parseIndex(bytes, 'index'), { format, entries });
        const { index } = await open(bytes, { readSize: 4096 });
        for (const entry of entries) assert.deepEqual(await index.get(entry.key), entry);
      }),
      seeded(30),
    );
  });

  test(`${format}: a name that would corrupt the file is refused`, () => {
    for (const keys of [['a', 'a'], [''], ['a b'], ['a\0b'], ['\u0100'], ['a'.repeat(2000)]]) {
      assert.throws(
        () =>
          formatNameIndex(
            format,
            keys.map((key) => ({ key, value: '1' })),
          ),
        { code: 'damaged' },
      );
    }
    assert.throws(() => formatNameIndex(format, [{ key: 'a', value: '1\n' }]), { code: 'damaged' });
  });

  test(`${format}: a small index costs one request in all`, async () => {
    const { index, requests } = await open(formatNameIndex(format, names(1000)));
    assert.ok(await index.get([names(1000)[700].key]));
    assert.equal((await collect(index)).length, 1000);
    assert.equal(requests.length, 1);
  });

  test(`${format}: counting the keys of a large index costs one page`, async () => {
    const { index, requests } = await open(large[format]);
    assert.equal(index.keyCount, many.length);
    assert.deepEqual(requests, [[{ offset: 0, length: 4096 }]]);
  });

  test(`${format}: iteration reads in wide requests, lets other work run, and keeps to the budget`, async () => {
    const cache = new PageCache(100_000);
    const { index, requests } = await open(large[format], { cache });
    let ran = false;
    setImmediate(() => (ran = true));
    assert.deepEqual(await collect(index), asEntries(many));
    assert.ok(ran);
    assert.ok(cache.bytes <= 100_000);
    assert.ok(requests.length <= 2 + large[format].length / 65536, `${requests.length} requests`);
  });

  test(`${format}: a cache that holds nothing still gives right answers`, async () => {
    const { index } = await open(large[format], { cache: new PageCache(1) });
    assert.equal((await index.get([many[77].key])).value, many[77].value);
  });

  test(`${format}: iteration can be cancelled although every page is cached`, async () => {
    const controller = new AbortController();
    const { index } = await open(formatNameIndex(format, names(1000)), { signal: controller.signal });
    controller.abort();
    await assert.rejects(collect(index), { code: 'cancelled' });
  });
}

test('the first look-up in a large tree reads one page a level, and later ones widen', async () => {
  const { index, requests } = await open(large.btree);
  await index.get([many[100].key]);
  assert.deepEqual(
    requests.map((ranges) => bytesOf([ranges])),
    [4096, 4096, 4096],
  );
  await index.get([many[1000].key]);
  assert.equal(bytesOf(requests.slice(-1)), 65536);
  const before = requests.length;
  await index.get([many[1020].key]);
  assert.equal(requests.length, before);
});

test('a look-up in a large flat index bisects', async () => {
  for (const place of [0, 333, 1499]) {
    const { index, requests } = await open(large.flat);
    assert.equal((await index.get([many[place].key])).value, many[place].value);
    assert.ok(
      requests.length <= 9 && bytesOf(requests) < large.flat.length / 6,
      `${requests.length} requests, ${bytesOf(requests)} bytes`,
    );
  }
});

test('indices that share a cache and a path keep their own pages', async () => {
  const cache = new PageCache();
  await open(formatNameIndex('btree', [{ key: 'a', value: 'old' }]), { cache });
  const { index } = await open(formatNameIndex('btree', [{ key: 'a', value: 'new' }]), { cache });
  assert.equal((await index.get(['a'])).value, 'new');
});

test('a full cache drops the page that has been unused longest', () => {
  const cache = new PageCache(100);
  const keys = [...'abcdefghijk'];
  for (const key of keys) {
    cache.get('a');
    cache.add(key, Buffer.alloc(10));
  }
  assert.equal(keys.filter((key) => cache.get(key)).join(''), 'acdefghijk');
  assert.equal(cache.bytes, 100);
});

test('prefetching widens within the level, and stops at cached pages', () => {
  const plan = (page, cached, firstLookUp = false, levelStarts = [0, 1, 4, 100]) =>
    pagesToRead(page, { levelStarts, recommendedPages: 5, firstLookUp, isCached: (other) => cached.includes(other) });
  assert.deepEqual(plan(50, [0]), [48, 49, 50, 51, 52]);
  assert.deepEqual(plan(50, [0, 49]), [50, 51, 52, 53, 54]);
  assert.deepEqual(plan(50, [0, 49, 52]), [50, 51]);
  assert.deepEqual(plan(2, [0]), [1, 2, 3]);
  assert.deepEqual(plan(99, [0]), [95, 96, 97, 98, 99]);
  assert.deepEqual(plan(50, [0], true), [50]);
  assert.deepEqual(plan(3, [0, 2], true, [0, 1, 7]), [1, 3, 4, 5, 6]);
});

test('prefetching always brings the page, nothing cached, and no more than is recommended', () => {
  const page = fc.nat(39);
  fc.assert(
    fc.property(
      page,
      fc.array(page, { maxLength: 80, size: 'max' }),
      fc.integer({ min: 1, max: 20 }),
      fc.boolean(),
      (wanted, cached, recommendedPages, firstLookUp) => {
        const isCached = (other) => other !== wanted && cached.includes(other);
        const pages = pagesToRead(wanted, { levelStarts: [0, 1, 5, 40], recommendedPages, firstLookUp, isCached });
        assert.ok(pages.includes(wanted) && pages.length <= recommendedPages);
        assert.ok(pages.every((each, place) => !isCached(each) && each < 40 && each > (pages[place - 1] ?? -1)));
      },
    ),
    seeded(500),
  );
});
