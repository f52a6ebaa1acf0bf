import assert from 'node:assert/strict';
import { getEventListeners, once } from 'node:events';
import { test } from 'node:test';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { cancellable, onCancel, sleep, throwIfCancelled, withDeadline } from '../../../src/core/support/cancellation';
import { Emitter } from '../../../src/core/support/emitter';
import { Memo } from '../../../src/core/support/memo';
import { WorkQueue } from '../../../src/core/support/work-queue';

const never = new Promise(() => undefined);

test('cancellation ends a wait, whether it comes before or during it', async () => {
  const controller = new AbortController();
  const start = () => [cancellable(never, controller.signal), sleep(60_000, controller.signal)];
  const during = start();
  throwIfCancelled(controller.signal);
  controller.abort();
  await Promise.all([...during, ...start()].map((wait) => assert.rejects(wait, { code: 'cancelled' })));
  assert.throws(() => throwIfCancelled(controller.signal), { code: 'cancelled' });
});

test('work that is not cancelled keeps its result or failure', async () => {
  const { signal } = new AbortController();
  assert.equal(await cancellable(Promise.resolve(7), signal), 7);
  await assert.rejects(cancellable(Promise.reject(new Error('own')), signal), /own/);
});

test('many waiters share one listener, and each can leave', () => {
  const controller = new AbortController();
  const called: number[] = [];
  const stops = [0, 1, 2].map((index) => onCancel(controller.signal, () => called.push(index)));
  assert.equal(getEventListeners(controller.signal, 'abort').length, 1);
  stops[1]();
  controller.abort();
  assert.deepEqual(called, [0, 2]);
});

test('a deadline fails only late work', async () => {
  await assert.rejects(
    withDeadline(never, 1, () => new Error('late')),
    /late/,
  );
  assert.equal(await withDeadline(Promise.resolve(7), 60_000, () => new Error('late')), 7);
});

test('a faulty listener becomes a warning, and the others still hear', async () => {
  const emitter = new Emitter<number>();
  const heard: number[] = [];
  const faulty = emitter.subscribe(() => assert.fail('a faulty listener'));
  const sound = emitter.subscribe((value) => heard.push(value));
  emitter.emit(1);
  assert.match((await once(process, 'warning'))[0].message, /faulty/);
  for (const subscription of [faulty, sound]) subscription.dispose();
  emitter.emit(2);
  assert.deepEqual(heard, [1]);
});

test('a memo computes each key once', async () => {
  const memo = new Memo();
  let count = 0;
  assert.deepEqual(await Promise.all(['a', 'a', 'b'].map((key) => memo.once(key, async () => ++count))), [1, 1, 2]);
});

test('a queue runs the tasks that tasks add, within its bound', async () => {
  const queue = new WorkQueue(3);
  const seen = { running: 0, peak: 0, done: 0 };
  const visit = async (depth: number) => {
    seen.peak = Math.max(seen.peak, ++seen.running);
    await nextTurn();
    for (let child = 0; child < 3 && depth < 3; child++) queue.add(() => visit(depth + 1));
    seen.running--;
    seen.done++;
  };
  queue.add(() => visit(0));
  await queue.drain();
  assert.deepEqual(seen, { running: 0, peak: 3, done: 40 });
});

test("a queue's first failure drops the backlog", async () => {
  const queue = new WorkQueue(1);
  let ran = false;
  queue.add(async () => void (ran = true));
  queue.add(() => Promise.reject(new Error('first')));
  await assert.rejects(queue.drain(), /first/);
  assert.equal(ran, false);
});

test('a queue of tasks that never wait still lets timers run', async () => {
  const queue = new WorkQueue(2);
  const giveUpAt = Date.now() + 10_000;
  let fired = false;
  setTimeout(() => (fired = true), 20);
  const spin = async () => void (fired || Date.now() > giveUpAt || queue.add(spin));
  queue.add(spin);
  await queue.drain();
  assert.equal(fired, true);
});
