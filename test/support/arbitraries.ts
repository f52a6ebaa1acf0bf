import assert from 'node:assert/strict';
import fc from 'fast-check';
import { LockkeeperError } from '../../src/core/support/errors';

/** Text made of a format's own syntax, which reaches far more of a parser than random characters do. */
export function textOf(pieces, { minLength = 0, maxLength = 12 } = {}) {
  return fc.string({ unit: fc.constantFrom(...pieces), minLength, maxLength, size: 'max' });
}

/** A valid input with a few stretches replaced, dropped or cut off. */
export function mutated(valid) {
  const marks = textOf([...'\0\n\r\t "\'\\,:;=#[]{}*&!%@/-09e'], { maxLength: 3 }).map((text) => Buffer.from(text));
  const inserted = fc.oneof(marks, fc.uint8Array({ maxLength: 4 }));
  const edit = fc.tuple(fc.noBias(fc.nat()), fc.constantFrom(0, 0, 1, 1, 1, 4, Infinity), inserted);
  return fc.tuple(valid, fc.array(edit, { minLength: 1, maxLength: 3 })).map(([input, edits]) =>
    edits.reduce((bytes, [place, length, added]) => {
      const at = place % (bytes.length + 1);
      return Buffer.concat([bytes.subarray(0, at), added, bytes.subarray(at + length)]);
    }, Buffer.from(input)),
  );
}

export const chunkSizes = fc.array(fc.integer({ min: 1, max: 40 }), { minLength: 1 });

export function inChunks(bytes, sizes) {
  const chunks = [];
  for (let at = 0; at < bytes.length; at += chunks.at(-1).length)
    chunks.push(bytes.subarray(at, at + sizes[chunks.length % sizes.length]));
  return chunks;
}

/** Gives the result, or `undefined` after an expected failure. Any other failure fails the test. */
export function resultOrRefusal(parse, expected = LockkeeperError) {
  try {
    return parse();
  } catch (error) {
    assert.ok(error instanceof expected, error);
    return undefined;
  }
}
