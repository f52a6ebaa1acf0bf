import assert from 'node:assert/strict';
import { test } from 'node:test';
import { defaultTiming, dueAt } from '../../../src/core/monitor/schedule';

const due = (standing, conditions = {}) =>
  dueAt(
    { pace: 'safety', readAt: 0, costMs: 0, last: { at: 0, costMs: 0 }, failures: 0, halted: false, ...standing },
    { timing: { ...defaultTiming, longestBackOffMs: 10_000 }, pollMs: 1000, focused: true, loads: {}, ...conditions },
  );

test('the wait doubles with each failure, up to a limit, and starts over after a success', () => {
  assert.deepEqual(
    [0, 1, 2, 3, 4, 0].map((failures) => due({ pace: 1, failures })),
    [1000, 2000, 4000, 8000, 10_000, 1000],
  );
});

/** How the place stands, the conditions, and when it is due. Its last read was at 0. */
const cases = {
  'a quiet site': [{}, {}, 5000],
  'one of so many that the budget wins': [{}, { loads: { safety: 150 } }, 100_000],
  "another pace's load": [{ pace: 'running' }, { loads: { safety: 150 } }, 2000],
  'a site that no watcher covers': [{ pace: 'unwatched' }, {}, 500],
  'a change after a quiet time': [{ changedAt: 3000 }, {}, 3020],
  'a change just after a read': [{ changedAt: 10 }, {}, 300],
  'the same, where reads are dear': [{ changedAt: 10, last: { at: 0, costMs: 20 } }, {}, 800],
  'the same, however dear': [{ changedAt: 10, last: { at: 0, costMs: 9000 } }, {}, 1000],
  'a lock that is about to have lasted': [{ settlesAt: 400, changedAt: 10, last: { at: 0, costMs: 9000 } }, {}, 400],
  'a glance, which does not put off the whole search': [
    { pace: 'rediscovery', last: { at: 9000, costMs: 1 } },
    {},
    10_000,
  ],
  'a disk, without the focus': [{}, { focused: false }, 5000],
  'a server, without the focus': [{ pace: 1, changedAt: 10 }, { focused: false }, Infinity],
  "a server's location": [{ pace: 20 }, {}, 20_000],
  'the same, after a failure': [{ pace: 20, failures: 1 }, {}, 2000],
  'a poll that is longer than the longest back-off': [{ pace: 1, failures: 3 }, { pollMs: 60_000 }, 60_000],
  'polling that is off': [{ pace: 1 }, { pollMs: 0 }, Infinity],
  'a place that waits for a person': [{ pace: 1, halted: true, changedAt: 10 }, {}, Infinity],
};

for (const [title, [standing, conditions, expected]] of Object.entries(cases))
  test(title, () => assert.equal(due(standing, conditions), expected));
