import assert from 'node:assert/strict';
import { LockkeeperError, type ErrorCode } from '../../../src/core/support/errors';
import type { Traits } from '../transport-conformance';

/** Every byte value, and longer than one packet of any protocol. Its period is prime, so a misplaced block shows. */
export const binary = Buffer.from(Array.from({ length: 300_000 }, (_, index) => index % 257));

export const escapingPaths = ['..', '../outside', 'sub/../../outside', 'sub/..', '/absolute', 'nul\0byte'];

const names = [
  ...[
    'with space',
    ' leading',
    'Zoë',
    '日本語',
    '🔒',
    '100%',
    'a%20b',
    'a b',
    '%2e%2e',
    '%2F',
    'a#b',
    'a?b',
    'a+b&c=d',
  ],
  ...['a;b', 'a,branch=b', "it's", '"quoted"', '-rf', '~', '.hidden', '..dots', '[a]*', 'back\\slash', 'new\nline'],
];

export function oddNames({ impossibleNames }: Traits): string[] {
  return names.filter((name) => !impossibleNames?.test(name));
}

export function failsWith(work: Promise<unknown>, ...codes: ErrorCode[]): Promise<void> {
  return assert.rejects(work, (error) => {
    assert.ok(error instanceof LockkeeperError, `Not a named error: ${String(error)}`);
    assert.ok(codes.includes(error.code), `Expected ${codes.join(' or ')}, not ${error.code}: ${error.message}`);
    return true;
  });
}
