import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Pacer } from '../../../src/core/monitor/pacer';
import { defaultTiming } from '../../../src/core/monitor/timing';

test('the wait doubles with each failure, up to a limit, and starts over after a success', (t) => {
  const context = {
    timing: { ...defaultTiming, longestBackOffMs: 10_000 },
    options: { pollMs: () => 1000 },
    awaitingFocus: new Set(),
  };
  t.mock.method(performance, 'now', () => 0);
  const pacer = new Pacer(context, false, async () => undefined);
  const after = t.mock.method(pacer, 'after', () => undefined);
  const down = [{ location: 'mem://one/', code: 'unreachable', message: '' }];
  for (const problems of [[], down, down, down, down, []]) pacer.plan(problems);
  assert.deepEqual(
    after.mock.calls.map((call) => call.arguments[0]),
    [1000, 2000, 4000, 8000, 10_000, 1000],
  );
});
