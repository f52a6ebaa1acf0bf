import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { test } from 'node:test';
import fc from 'fast-check';
import { GroupBuilder } from '../../../../src/core/bazaar/records/group-builder';
import { textInGroup } from '../../../../src/core/bazaar/records/groups';
import { NeedsScanner } from '../../../../src/core/bazaar/records/needs-scanner';
import { needsOf } from '../../../../src/core/bazaar/records/texts';
import { seeded } from '../../../support/property';

const noise = (seed, length) => createHash('shake128', { outputLength: length }).update(`${seed}`).digest();
const piece = fc.oneof(
  fc
    .tuple(fc.nat(3), fc.constantFrom(1, 15, 16, 17, 127, 128, 600, 5000, 65_536, 70_000))
    .map((each) => noise(...each)),
  fc.tuple(fc.nat(3000), fc.nat(1)).map(([length, byte]) => Buffer.alloc(length, byte)),
);

function groupOf(texts) {
  const builder = new GroupBuilder();
  const ends = texts.map((text) => (assert.ok(builder.add(text, Infinity)), builder.length));
  return { group: builder.content, places: ends.map((end, position) => [ends[position - 1] ?? 0, end]) };
}

test('every text of a group reads back', () => {
  fc.assert(
    fc.property(fc.array(fc.array(piece).map(Buffer.concat)), (texts) => {
      const { group, places } = groupOf(texts);
      return places.every((place, position) => textInGroup(group, ...place, Infinity).equals(texts[position]));
    }),
    seeded(60),
  );
});

test('a version costs what is new in it, even after a long stretch of new bytes', () => {
  const [old, fresh] = [noise(1, 300_000), noise(2, 50_000)];
  const second = Buffer.concat([old.subarray(0, 1001), fresh, old.subarray(1001)]);
  const { group } = groupOf([old, second, Buffer.concat([Buffer.from('x'), second])]);
  assert.ok(group.length < 1.03 * second.length, `${group.length}`);
});

test('a delta with a wrong byte gives a text or a clear error', () => {
  const { group, places } = groupOf([noise(1, 500), Buffer.concat([noise(1, 300), noise(2, 40), noise(1, 500)])]);
  let refused = 0;
  for (let at = places[1][0]; at < group.length; at++)
    for (const byte of [0, 0x7f, 0x80, 0xff]) {
      try {
        textInGroup(Buffer.from(group).fill(byte, at, at + 1), ...places[1], 10_000);
      } catch (error) {
        assert.match(error.code, /^(damaged|too-large)$/);
        refused++;
      }
    }
  assert.ok(refused > 20);
});

test('scanning versions of a page finds what parsing each does', () => {
  const leaf = (versions) =>
    `chkleaf:\n4096\n1\n${versions.length}\nid\n` +
    versions
      .map((version, file) => (version ? `${file}\x004\nfile: id${file}\nroot\nname\nr${version}\n` : ''))
      .join('');
  const node = (versions) =>
    `chknode:\n4096\n2\n${versions.length}\n\n` +
    versions
      .map((version, at) => (version ? `\0${at}\0sha1:${noise([at, version], 20).toString('hex')}\n` : ''))
      .join('');
  const sorted = (needs) => [...new Set(needs.flatMap(({ pages, texts }) => [...pages, ...texts]))].sort();
  fc.assert(
    fc.property(
      fc.constantFrom(leaf, node),
      fc.array(fc.array(fc.tuple(fc.nat(29), fc.nat(11)), { maxLength: 2 })),
      (page, turns) => {
        const [versions, scanner] = [Array(30).fill(1), new NeedsScanner()];
        const pages = turns.map(
          (changes) => (changes.forEach(([at, version]) => (versions[at] = version)), page(versions)),
        );
        assert.deepEqual(
          sorted(pages.map((text) => scanner.scan(Buffer.from(text, 'latin1')))),
          sorted(pages.map(needsOf)),
        );
      },
    ),
    seeded(200),
  );
});
