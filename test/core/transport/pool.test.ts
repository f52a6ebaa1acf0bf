import assert from 'node:assert/strict';
import { test } from 'node:test';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { LockkeeperError } from '../../../src/core';
import { ConnectionPool } from '../../../src/core/transport/pool';

function setUp(idleMs = 60_000) {
  const pool = new ConnectionPool(() => idleMs);
  const state = { calls: [], open: 0, mostOpen: 0 };
  const endpoint = (key, check = () => undefined) => ({
    key,
    host: 'h.test',
    capacity: 1,
    growAt: 1,
    async connect(call) {
      state.calls.push(call.interactive);
      await nextTurn();
      check(call);
      state.mostOpen = Math.max(state.mostOpen, ++state.open);
      return {
        closed: false,
        close() {
          state.open -= this.closed ? 0 : 1;
          this.closed = true;
        },
      };
    },
  });
  return { pool, state, endpoint };
}
const fail = (code) => {
  throw new LockkeeperError(code, code);
};
const many = (count, work) => Promise.allSettled(Array.from({ length: count }, (_, index) => work(index)));

test('endpoints of one host share four connections, and only the first of each may prompt', async () => {
  const { pool, state, endpoint } = setUp();
  await many(40, () => pool.use(endpoint('one'), { interactive: true }, () => nextTurn()));
  assert.deepEqual(state.calls, [true, false, false, false]);
  const results = await many(60, (index) => pool.use(endpoint(`user ${index % 6}`), {}, () => nextTurn()));
  assert.ok(results.every(({ status }) => status === 'fulfilled'));
  pool.close();
  assert.deepEqual([state.mostOpen, state.open], [4, 0]);
});

test('a failed connection fails all who wait for it once, but a person still gets a turn', async () => {
  const { pool, state, endpoint } = setUp();
  const needsPerson = endpoint('one', (call) => call.interactive || fail('sign-in-required'));
  const results = await many(3, (index) => pool.use(needsPerson, { interactive: index === 2 }, async () => 'done'));
  assert.deepEqual(
    [results.map(({ value, reason }) => value ?? reason.code), state.calls],
    [
      ['sign-in-required', 'sign-in-required', 'done'],
      [false, true],
    ],
  );
});

test('a server that allows one connection is served on that one', async () => {
  const { pool, state, endpoint } = setUp();
  const results = await many(30, () =>
    pool.use(
      endpoint('one', () => state.open === 0 || fail('unreachable')),
      {},
      () => nextTurn(),
    ),
  );
  assert.ok(results.every(({ status }) => status === 'fulfilled'));
  assert.equal(state.calls.length, 4);
});

test('after a drop a read is sent once more, and a change is not', async () => {
  const { pool, endpoint } = setUp();
  const sent = { read: 0, use: 0 };
  for (const manner of ['read', 'use']) {
    await assert.rejects(
      pool[manner](
        endpoint('one'),
        {},
        async (connection) => (sent[manner]++, connection.close(), fail('connection-lost')),
      ),
    );
  }
  assert.deepEqual(sent, { read: 2, use: 1 });
});

test("one caller's cancellation leaves the others, and an idle connection closes", async () => {
  const { pool, state, endpoint } = setUp(1);
  const closed = new Promise((resolve) => pool.onEvent(({ type }) => type === 'closed' && resolve()));
  const controller = new AbortController();
  const results = many(2, (index) =>
    pool.use(endpoint('one'), index === 0 ? { signal: controller.signal } : {}, async () => 'done'),
  );
  controller.abort();
  assert.deepEqual(
    (await results).map(({ value, reason }) => value ?? reason.code),
    ['cancelled', 'done'],
  );
  const keepAlive = setInterval(() => undefined, 1000);
  await closed.finally(() => clearInterval(keepAlive));
  assert.deepEqual([state.calls.length, state.open], [1, 0]);
});
