import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Rejudge } from '../../../src/core/actions/rejudge';

/** Locks whose verdicts the test changes, and a count of the passes over them. */
function world(count, liveness = 'dead') {
  const confirmed = Array.from({ length: count }, (_, at) => ({
    url: `file:///${at}/lock`,
    root: `file:///${at}`,
    fingerprint: 'same',
    liveness,
  }));
  const state = { now: structuredClone(confirmed), errors: [], passes: 0 };
  const read = async (isWanted) => {
    state.passes += 1;
    return structuredClone({ locks: state.now.filter(isWanted), errors: state.errors });
  };
  const reader = {
    list: (roots) => read(({ root }) => roots.includes(root)),
    locksAt: (target) => read(({ url }) => url === target),
  };
  return { confirmed, state, rejudge: new Rejudge(reader, confirmed) };
}

test('only a worse verdict on the same lock stops its break', async () => {
  const worse = ['dead unknown', 'dead alive', 'unknown alive'];
  for (const before of ['dead', 'unknown', 'alive']) {
    for (const after of ['dead', 'unknown', 'alive']) {
      const { confirmed, state, rejudge } = world(1, before);
      state.now[0].liveness = after;
      const expected = worse.includes(`${before} ${after}`) ? after : undefined;
      assert.equal((await rejudge.worsened(confirmed[0]))?.liveness, expected);
      state.now[0].fingerprint = 'another';
      assert.equal(await rejudge.worsened(confirmed[0]), undefined);
    }
  }
});

test('a released lock is left to the break, and one that cannot be read is a failure of its own', async () => {
  const { confirmed, state, rejudge } = world(3);
  state.now.shift();
  assert.equal(await rejudge.worsened(confirmed[0]), undefined);
  state.errors = [{ location: confirmed[0].url, code: 'permission-denied', message: 'Not readable.' }];
  await assert.rejects(rejudge.worsened(confirmed[0]), /Not readable/);
  assert.equal(await rejudge.worsened(confirmed[1]), undefined);
});

test('200 locks take two passes, but no lock relies on an old one', async (t) => {
  t.mock.timers.enable({ apis: ['Date'] });
  const { confirmed, state, rejudge } = world(200);
  for (const lock of confirmed.slice(0, -1)) assert.equal(await rejudge.worsened(lock), undefined);
  assert.equal(state.passes, 2);
  state.now[199].liveness = 'alive';
  t.mock.timers.tick(1000);
  assert.equal((await rejudge.worsened(confirmed[199]))?.liveness, 'alive');
});
