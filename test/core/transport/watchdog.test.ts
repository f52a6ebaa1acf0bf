import assert from 'node:assert/strict';
import { test } from 'node:test';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { Watchdog } from '../../../src/core/transport/watchdog';

/** The second at which an answer that comes at this pace is given up, within an hour, at the default timeout. */
async function givenUpAt(t, bytesPerSecond) {
  let [now, due, expire, isSilent] = [0, 0, undefined, false];
  t.mock.method(performance, 'now', () => now * 1000);
  const timer = { refresh: () => (due = now + 20) };
  const setting = t.mock.method(globalThis, 'setTimeout', (callback) => ((expire = callback), timer.refresh(), timer));
  const watchdog = new Watchdog(20_000, () => (isSilent = true));
  watchdog.start();
  setting.mock.restore();
  while (++now < 3600) {
    watchdog.progress(bytesPerSecond);
    if (now === due) await (expire(), nextTurn());
    if (isSilent) return now;
  }
  return undefined;
}

test('a drip is given up within minutes, and a download over a modem never', async (t) => {
  for (const pace of [1, 210, 500, 1500]) assert.ok((await givenUpAt(t, pace)) <= 200, `${pace} B/s`);
  for (const pace of [1700, 7000]) assert.equal(await givenUpAt(t, pace), undefined);
});
