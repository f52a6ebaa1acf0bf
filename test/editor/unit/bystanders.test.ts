import assert from 'node:assert/strict';
import { test } from 'node:test';
import type { Lock } from '../../../src/core/doors/locks';
import { heldBefore, stillHeld } from '../../../src/core/actions/bystanders';

const START = Date.parse('2026-01-05T09:00:00.700Z');

function lockSince(offsetMs: number | null, changes: Partial<Lock> = {}): Lock {
  const since = offsetMs === null ? null : new Date(START + offsetMs).toISOString();
  const holder = { user: null, host: null, pid: null, since };
  return { url: 'file:///w/.hg/wlock', fingerprint: 'a', liveness: 'alive', holder, ...changes } as Lock;
}

test('a command waits only for a lock that was there before it', () => {
  const cases: [string, Lock, Lock[], number][] = [
    ['an old one', lockSince(-60_000), [], 1],
    ["its daemon's", lockSince(200, { localPid: 7 }), [], 0],
    ["its server's, in whole seconds", lockSince(-700, { liveness: 'unknown' }), [], 0],
    ['a young one that was seen', lockSince(-700), [lockSince(-700)], 1],
    ['its own, where another was seen', lockSince(200), [lockSince(-700, { fingerprint: 'b' })], 0],
    ['a stale one', lockSince(200, { liveness: 'dead' }), [], 1],
    ['a named holder with no time', lockSince(null, { localPid: 7 }), [], 1],
    ['no holder and no time', lockSince(null, { liveness: 'unknown' }), [], 0],
  ];
  for (const [name, lock, known, count] of cases) assert.equal(heldBefore(START, known, [lock]).length, count, name);
});

test('a lock that goes or changes hands between two looks is no obstacle', () => {
  const [first, died] = [lockSince(0), lockSince(0, { liveness: 'dead' })];
  assert.deepEqual(stillHeld([first], []), []);
  assert.deepEqual(stillHeld([first], [lockSince(0, { fingerprint: 'b' }), lockSince(0, { url: 'other' })]), []);
  assert.deepEqual(stillHeld([first], [died]), [died]);
});
