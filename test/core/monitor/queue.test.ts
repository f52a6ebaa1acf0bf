import assert from 'node:assert/strict';
import { test } from 'node:test';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { Queue } from '../../../src/core/monitor/queue';
import { Meter } from '../../../src/core/support/scheduling';

function setUp(t, due) {
  let now = 0;
  t.mock.method(performance, 'now', () => now);
  t.mock.timers.enable({ apis: ['setTimeout'] });
  const batches = [];
  const queue = new Queue(
    (key) => due[key],
    (keys) => batches.push(keys.join('')),
  );
  const pass = (milliseconds) => ((now += milliseconds), t.mock.timers.tick(milliseconds), nextTurn());
  for (const key of Object.keys(due)) queue.review(key);
  return { queue, batches, pass };
}

test('keys that are due together go together, each once', async (t) => {
  const { queue, batches, pass } = setUp(t, { a: 10, b: 10, c: 30, d: Infinity });
  queue.review('a');
  for (const step of [9, 1, 20, 1e6]) await pass(step);
  assert.deepEqual(batches, ['ba', 'c']);
});

test('a key whose time has moved since it was planned waits for the new one', async (t) => {
  const due = { a: 10, b: 10 };
  const { batches, pass } = setUp(t, due);
  Object.assign(due, { a: 50, b: Infinity });
  await pass(49);
  assert.deepEqual(batches, []);
  await pass(1);
  assert.deepEqual(batches, ['a']);
});

test('a key is not handed out while it is worked on', async (t) => {
  const { queue, batches, pass } = setUp(t, { a: 0 });
  let finish;
  const task = new Promise((resolve) => (finish = resolve));
  const work = queue.work('a', { name: 'disk', width: 1 }, undefined, () => task);
  queue.review('a');
  await pass(100);
  assert.deepEqual(batches, []);
  finish();
  await work;
  await pass(0);
  assert.deepEqual(batches, ['a']);
});

test('reads that run side by side share the processor time, and pay for no waiting or time between', (t) => {
  const clock = { wall: 0, used: 0 };
  t.mock.method(performance, 'now', () => clock.wall);
  t.mock.method(process, 'cpuUsage', () => ({ user: clock.used * 1000, system: 0 }));
  const pass = (wall, used) => Object.assign(clock, { wall: clock.wall + wall, used: clock.used + used });
  const meter = new Meter();
  pass(50, 50);
  const first = meter.start();
  pass(100, 4);
  const second = meter.start();
  pass(10, 10);
  assert.equal(first(), 9);
  // Other threads have worked too.
  pass(2, 6);
  assert.equal(second(), 7);
});
