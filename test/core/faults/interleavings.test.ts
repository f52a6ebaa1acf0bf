import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { LockDirectory } from '../../../src/core';
import { readRecord } from '../../../src/core/bazaar/lock-record';
import { memoryTransport, withRenameIntoDirectory } from '../../support/faults';
import { seeded } from '../../support/property';
import { takeTurns } from '../../support/turns';

const lockOn = (transport, user) =>
  new LockDirectory(transport.clone('lock'), { identity: { user, ownNames: [], stealDead: false } });

const taker = (user) => async (transport) => {
  const lock = lockOn(transport, user);
  const nonce = await lock.attempt().catch((error) => assert.equal(error.code, 'lock-contention'));
  if (!nonce) return { user, told: 'refused' };
  // Some work under the lock.
  await transport.has('work');
  return lock.unlock().then(
    () => ({ user, nonce, told: 'released' }),
    (error) => (assert.equal(error.code, 'lock-broken'), { user, nonce, told: 'lock-broken', message: error.message }),
  );
};

const breaker = async (transport) => {
  const lock = lockOn(transport, 'breaker');
  const record = await lock.peek();
  if (!record) return { told: 'free' };
  const { outcome, message, advice } = await lock.break(record.fingerprint);
  return { nonce: record.nonce, told: outcome, message: `${message} ${advice}` };
};

const actors = [taker('first'), taker('second'), taker('third'), breaker, breaker];
const isBreaker = (index) => actors[index] === breaker;

/** Gives what each actor was told, beside what really happened: which records each moved out of `held`, and which it deleted. */
async function play(transport, turns) {
  const disk = transport.clone('lock');
  await disk.mkdir('');
  const [moved, deleted] = [actors.map(() => []), actors.map(() => [])];
  const results = await takeTurns(transport, actors, turns, async (index, name, [path]) => {
    const note = async (list, entry) => list.push(...[await readRecord(disk, entry)].filter(Boolean));
    if (name === 'rename' && path === '/lock/held') await note(moved[index], 'held');
    const aside = /^\/lock\/((broken|releasing)\.\w+\.tmp)\/info$/.exec(path)?.[1];
    if (name === 'delete' && aside) await note(deleted[index], aside);
  });
  const left = (await disk.list()).map(({ name }) => name);
  return {
    disk,
    left,
    reports: results.map((result, index) => ({ ...result, moved: moved[index], deleted: deleted[index] })),
  };
}

async function check({ disk, left, reports }, seen) {
  const inWindow = reports.filter(({ nonce, moved }) => moved.some((record) => record.nonce !== nonce));
  for (const [index, { told, nonce, deleted, message }] of reports.entries()) {
    seen.add(told);
    const removedOwn = told === (isBreaker(index) ? 'broken' : 'released') && nonce !== undefined;
    assert.deepEqual(
      deleted.map((record) => record.nonce),
      removedOwn ? [nonce] : [],
      'only the confirmed lock is removed',
    );
    if (inWindow.includes(reports[index]))
      assert.match(message, /moved aside/, 'a lock that was moved by mistake is spoken of');
  }
  const messages = reports.map(({ message }) => message).join(' ');
  for (const name of left)
    assert.ok(name === 'held' || messages.includes(name), `${name} is left, and nobody was told`);
  // A loser's own directory can stay inside a lock that was aside when it cleaned up. It goes with that lock.
  const inside = left.includes('held') ? await disk.list('held') : [];
  for (const { name } of inside) assert.doesNotMatch(name, /^(broken|releasing)/, 'no moved lock is buried in another');
  if (inWindow.length > 0) return void seen.add('window');

  assert.deepEqual(left, []);
  const confirmed = reports.filter(({ told }) => told === 'broken').map(({ nonce }) => nonce);
  for (const { told, nonce } of reports) if (told === 'lock-broken') assert.ok(confirmed.includes(nonce));
}

const turn = fc.tuple(fc.nat(actors.length - 1), fc.integer({ min: 1, max: 14 }));
const anyTurns = fc.array(turn, { maxLength: 40, size: 'max' });
// Chance alone seldom finds the window. This opening stops a breaker before its rename, and lets the lock change hands.
const opening = [
  [0, 8],
  [3, 5],
  [0, Infinity],
  [1, 6],
];
const schedules = fc.oneof(
  anyTurns,
  anyTurns.map((turns) => [...opening, ...turns]),
);

const transports = {
  'an ordinary rename': memoryTransport,
  'a rename that moves into the target': () => withRenameIntoDirectory(memoryTransport()),
};

for (const [title, open] of Object.entries(transports)) {
  test(`with ${title}, takers and breakers in any order remove only their own lock, and tell the truth`, async () => {
    const seen = new Set();
    const property = fc.asyncProperty(schedules, async (turns) => check(await play(open(), turns), seen));
    await fc.assert(property, seeded(600));
    const outcomes = ['broken', 'changed', 'displaced', 'free', 'lock-broken', 'refused', 'released', 'window'];
    assert.deepEqual([...seen].sort(), outcomes);
  });

  test(`with ${title}, a breaker tries again when another had its lock aside`, async () => {
    const { reports } = await play(open(), [...opening, [4, 5], [3, 1], [4, 1], [3, Infinity], [4, Infinity]]);
    assert.deepEqual([reports[3].told, reports[4].told], ['changed', 'broken']);
  });

  test(`with ${title}, a taker knows its own lock when a breaker has put it back`, async () => {
    // The breaker moves the second lock aside before its taker has read it back, and returns it just after.
    const { left, reports } = await play(open(), [...opening, [3, 1], [1, 3], [3, Infinity]]);
    assert.deepEqual([reports[1].told, reports[3].told, left], ['released', 'changed', []]);
  });
}
