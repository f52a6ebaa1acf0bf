import assert from 'node:assert/strict';
import { test } from 'node:test';
import { ShownLocks } from '../../../src/core/monitor/shown-locks';

const url = 'file:///trunk/.bzr/branch/lock';

/** Reads at each `[time, holder]`, and gives who is shown after each. */
function shownAfter(...reads) {
  const shown = new ShownLocks();
  return reads
    .map(([now, fingerprint]) => {
      shown.update({ locks: fingerprint ? [{ url, fingerprint }] : [], problems: [], failed: false }, 400, now);
      return shown.locks[0]?.fingerprint ?? '-';
    })
    .join('');
}

test('a lock shows once it has lasted, and goes at once', () => {
  assert.equal(shownAfter([0, 'a'], [300, 'a'], [400, 'a'], [410]), '--a-');
});

test('a momentary lock and a stream of short ones never show', () => {
  assert.equal(shownAfter([0, 'a'], [100], [450, 'a'], [900, 'b'], [1400, 'c'], [1900, 'd']), '------');
});

test('a lock that changes hands does not blink, but its old holder does not outstay a stream', () => {
  assert.equal(
    shownAfter([0, 'a'], [400, 'a'], [500, 'b'], [900, 'b'], [1000, 'c'], [1400, 'd'], [1800, 'e']),
    '-aabb--',
  );
});

test('only the lock that could not be read is kept as stale', () => {
  const shown = new ShownLocks();
  shown.update(
    {
      locks: [
        { url, fingerprint: 'a' },
        { url: `${url}2`, fingerprint: 'b' },
      ],
      problems: [],
      failed: false,
    },
    0,
  );
  shown.update({ locks: [], problems: [{ location: url, code: 'io', message: '' }], failed: false }, 0);
  assert.deepEqual([shown.locks.map((lock) => lock.url), shown.unread.map(([unread]) => unread)], [[url], [url]]);
});
