import assert from 'node:assert/strict';
import { execFileSync, spawnSync } from 'node:child_process';
import {
  chmodSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  symlinkSync,
  truncateSync,
  writeFileSync,
} from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { LockDirectory, Lockkeeper, LockkeeperError, takeAll } from '../../../src/core';
import { plantLock } from '../../support/brz';
import { intercept, memoryTransport, withRenameIntoDirectory } from '../../support/faults';
import { scratchFolder, writeFiles } from '../../support/scratch';

const identity = { user: 'Ada', ownNames: ['Ada'], stealDead: true };
const lockOn = (transport, options = {}) => new LockDirectory(transport.clone('lock'), { identity, ...options });
const names = async (transport, path = 'lock') => (await transport.list(path)).map(({ name }) => name).sort();
const openLocal = (folder) => new Lockkeeper().connector.open(folder);
const deadPid = () => spawnSync('true').pid;

const transports = {
  local: () => openLocal(scratchFolder()),
  memory: async () => memoryTransport(),
  'a rename that moves into the target': async () => withRenameIntoDirectory(memoryTransport()),
};

for (const [title, open] of Object.entries(transports)) {
  describe(`on ${title}`, () => {
    test('a lock is taken, seen, confirmed and released, with events and no litter', async () => {
      const transport = await open();
      const events = [];
      const lock = lockOn(transport, { onEvent: ({ type }) => events.push(type) });
      await lock.create();
      assert.equal(await lock.peek(), undefined);
      const token = await lock.attempt();
      const { nonce, holder } = await lockOn(transport).peek();
      assert.deepEqual([nonce, holder.user, holder.host, holder.pid], [token, 'Ada', hostname(), process.pid]);
      await lock.confirm();
      await lock.unlock();
      assert.deepEqual(events, ['acquired', 'released']);
      assert.deepEqual(await names(transport), []);
      await assert.rejects(lock.unlock(), { code: 'lock-not-held' });
    });

    test('of takers at the same moment exactly one wins, and the others leave nothing', async () => {
      const transport = await open();
      const results = await Promise.allSettled(Array.from({ length: 6 }, () => lockOn(transport).attempt()));
      assert.deepEqual(results.map(({ reason }) => reason?.code ?? 'won').sort(), [
        ...Array(5).fill('lock-contention'),
        'won',
      ]);
      assert.deepEqual([await names(transport), await names(transport, 'lock/held')], [['held'], ['info']]);
    });

    test('a break removes the confirmed lock, and its holder finds out', async () => {
      const transport = await open();
      const events = [];
      const [holder, breaker] = [lockOn(transport), lockOn(transport, { onEvent: (event) => events.push(event) })];
      const token = await holder.attempt();
      const { fingerprint } = await breaker.peek();
      assert.equal((await breaker.break(fingerprint)).outcome, 'broken');
      assert.deepEqual(await names(transport), []);
      assert.equal(events[0].type, 'broken');
      assert.match(events[0].record, new RegExp(token));
      assert.equal((await breaker.break(fingerprint)).outcome, 'released');

      const successor = lockOn(transport);
      await successor.attempt();
      assert.equal((await breaker.break(fingerprint)).outcome, 'changed');
      await assert.rejects(holder.confirm(), { code: 'lock-broken' });
      await assert.rejects(holder.unlock(), { code: 'lock-broken' });
      await successor.confirm();
    });

    /** Hands the lock to a new holder just before the breaker's rename, and runs `afterRename` just after. */
    async function breakDuringHandOver(afterRename) {
      const transport = await open();
      const [first, second] = [lockOn(transport), lockOn(transport)];
      await first.attempt();
      let renames = 0;
      const racing = intercept(transport, async (name, _args, proceed) => {
        if (name !== 'rename') return proceed();
        if (++renames === 1) await first.unlock().then(() => second.attempt());
        await afterRename?.(transport, renames, 'before');
        await proceed();
        await afterRename?.(transport, renames, 'after');
      });
      return { transport, second, result: await lockOn(racing).break((await first.peek()).fingerprint) };
    }

    test('a lock that changes hands during a break goes back to its new holder', async () => {
      const { transport, second, result } = await breakDuringHandOver();
      assert.equal(result.outcome, 'changed');
      await second.unlock();
      assert.deepEqual(await names(transport), []);
    });

    for (const [rename, moment] of [
      [1, 'after'],
      [2, 'before'],
    ]) {
      test(`a third taker ${moment} rename ${rename} keeps its lock, and the displacement is told`, async () => {
        let third;
        const { transport, result } = await breakDuringHandOver(async (transport, count, now) => {
          if (count === rename && now === moment) await (third = lockOn(transport)).attempt();
        });
        assert.equal(result.outcome, 'displaced');
        await third.confirm();
        assert.deepEqual(await names(transport, 'lock/held'), ['info']);
        assert.ok(result.advice.includes((await names(transport))[0]));
      });
    }

    for (const isMade of [true, false]) {
      test(`a lost reply to a rename that was ${isMade ? '' : 'not '}made is settled by looking`, async () => {
        const transport = await open();
        const lossy = intercept(transport, async (name, _args, proceed) => {
          if (name !== 'rename') return proceed();
          if (isMade) await proceed();
          throw new LockkeeperError('connection-lost', 'The connection dropped.');
        });
        if (!isMade) await assert.rejects(lockOn(lossy).attempt(), { code: 'connection-lost' });
        await lockOn(isMade ? lossy : transport).attempt();
        const breaking = lockOn(lossy).break((await lockOn(transport).peek()).fingerprint);
        if (isMade) assert.equal((await breaking).outcome, 'broken');
        else await assert.rejects(breaking, /is still held/);
        assert.deepEqual(await names(transport), isMade ? [] : ['held']);
      });
    }
  });
}

test('waiting reports each new holder once, then takes the lock', async () => {
  const transport = memoryTransport();
  const as = (user) => lockOn(transport, { identity: { ...identity, user } });
  const [first, second] = [as('first'), as('second')];
  await first.attempt();
  const seen = [];
  let polls = 0;
  const polled = intercept(transport, async (name, [path], proceed) => {
    if (name === 'stat' && path.endsWith('/held')) polls++;
    if (polls === 3 && first.isHeld) await first.unlock().then(() => second.attempt());
    if (polls === 6 && second.isHeld) await second.unlock();
    return proceed();
  });
  await lockOn(polled).wait({ pollMs: 1, onHolder: ({ user }) => seen.push(user) });
  assert.deepEqual(seen, ['first', 'second']);
});

test('waiting ends with the holder named, or on cancellation', async () => {
  const transport = memoryTransport();
  await lockOn(transport).attempt();
  await assert.rejects(lockOn(transport).wait({ timeoutMs: 10, pollMs: 2 }), {
    code: 'lock-contention',
    message: /held by Ada on/,
  });
  const controller = new AbortController();
  const waiting = lockOn(transport.withCall({ signal: controller.signal })).wait({
    onHolder: () => controller.abort(),
  });
  await assert.rejects(waiting, { code: 'cancelled' });
  assert.deepEqual(await names(transport), ['held']);
});

test('a lock left in place is adopted by its token alone', async () => {
  const transport = memoryTransport();
  const [first, second] = [lockOn(transport), lockOn(transport)];
  const token = await first.attempt();
  first.leaveInPlace();
  await first.unlock();
  await assert.rejects(second.adopt('another'), { code: 'token-mismatch' });
  await second.adopt(token);
  await second.unlock();
  assert.equal((await second.peek()).nonce, token);
  await second.adopt(token);
  second.leaveInPlace(false);
  await second.unlock();
  assert.equal(await second.peek(), undefined);
});

test('a read lock takes nothing, and a read-only transport refuses the rest', async () => {
  const folder = scratchFolder();
  plantLock(join(folder, 'lock'));
  const lock = lockOn(await openLocal(`readonly+file://${folder}`));
  lock.lockRead();
  await lock.unlock();
  await assert.rejects(lock.attempt(), { code: 'read-only' });
  await assert.rejects(lock.break((await lock.peek()).fingerprint), { code: 'read-only' });
  assert.equal((await lock.peek()).holder.pid, 4242);
});

test('a taker steals only from a holder known to be dead, and only if allowed', async () => {
  const attempt = async (fields, stealDead) => {
    const folder = scratchFolder();
    plantLock(join(folder, 'lock'), { hostname: hostname(), user: 'Ada', pid: deadPid(), ...fields });
    return lockOn(await openLocal(folder), { identity: { ...identity, stealDead } })
      .attempt()
      .then(
        () => 'taken',
        ({ code }) => code,
      );
  };
  assert.equal(await attempt({}, true), 'taken');
  assert.equal(await attempt({}, false), 'lock-contention');
  for (const fields of [{ user: 'Bo' }, { hostname: 'box9' }, { pid: process.pid }])
    assert.equal(await attempt(fields, true), 'lock-contention');
});

test("new files follow the control directory's mode", async () => {
  const folder = scratchFolder();
  chmodSync(folder, 0o2770);
  const transport = await openLocal(folder);
  await lockOn(transport, { control: transport }).attempt();
  const modes = ['lock', 'lock/held', 'lock/held/info'].map((path) => statSync(join(folder, path)).mode & 0o7777);
  assert.deepEqual(modes, [0o2770, 0o2770, 0o660]);
});

test('several locks are rolled back when one is refused', async () => {
  const transport = memoryTransport();
  const lock = (name) => new LockDirectory(transport.clone(name), { identity });
  await lock('tree').attempt();
  await assert.rejects(takeAll([lock('repository'), lock('branch'), lock('tree')]), { code: 'lock-contention' });
  assert.deepEqual([await names(transport, 'repository'), await names(transport, 'branch')], [[], []]);
});

test('waiting for one lock leaves the others to the writer that we wait for', async () => {
  const transport = memoryTransport();
  const lock = (name) => new LockDirectory(transport.clone(name), { identity });
  const writer = lock('branch');
  await writer.attempt();
  let finished;
  const finishCommit = () =>
    takeAll([lock('repository')])
      .then((hold) => hold.release())
      .finally(() => writer.unlock());
  const hold = await takeAll([lock('repository'), lock('branch')], {
    waitMs: 30_000,
    onWait: () => (finished = finishCommit()),
  });
  await finished;
  assert.deepEqual([await names(transport, 'repository'), await names(transport, 'branch')], [['held'], ['held']]);
  await hold.release();
});

describe('a lock without a readable record', () => {
  const forms = {
    empty: ['empty', (lock) => plantLock(lock, '')],
    'NUL bytes': ['corrupt', (lock) => plantLock(lock, Buffer.alloc(64))],
    'no info': ['missing', (lock) => writeFiles(lock, { 'held/other/file': 'x' })],
    'an empty directory': ['missing', (lock) => mkdirSync(join(lock, 'held'))],
    'a 3 GiB info': ['corrupt', (lock) => (plantLock(lock), truncateSync(join(lock, 'held/info'), 3 * 2 ** 30))],
    'a pipe as info': [
      'corrupt',
      (lock) => (mkdirSync(join(lock, 'held')), execFileSync('mkfifo', [join(lock, 'held/info')])),
    ],
    'a file as held': ['corrupt', (lock) => writeFileSync(join(lock, 'held'), 'x')],
    'a link as held': ['corrupt', (lock, outside) => symlinkSync(outside, join(lock, 'held'))],
    'a link to itself': ['corrupt', (lock) => symlinkSync('held', join(lock, 'held'))],
    'a link as info': [
      'corrupt',
      (lock, outside) => (mkdirSync(join(lock, 'held')), symlinkSync(join(outside, 'info'), join(lock, 'held/info'))),
    ],
  };
  for (const [title, [state, plant]] of Object.entries(forms)) {
    test(`${title} is shown as ${state}, blocks a taker, and is broken without touching anything outside`, async () => {
      const folder = writeFiles(scratchFolder(), { 'lock/': '', 'outside/info': 'user: secret\n' });
      plant(join(folder, 'lock'), join(folder, 'outside'));
      const lock = lockOn(await openLocal(folder));
      const record = await lock.peek();
      assert.deepEqual([record.state, record.holder.user], [state, null]);
      await assert.rejects(lock.attempt(), { code: 'lock-contention' });
      assert.equal((await lock.break(record.fingerprint)).outcome, 'broken');
      assert.deepEqual(readdirSync(join(folder, 'lock')), []);
      assert.equal(readFileSync(join(folder, 'outside/info'), 'utf8'), 'user: secret\n');
    });
  }

  test('is told from a later one with the same content', async () => {
    const folder = scratchFolder();
    const lock = lockOn(await openLocal(folder));
    plantLock(join(folder, 'lock'), '');
    const { fingerprint } = await lock.peek();
    rmSync(join(folder, 'lock/held'), { recursive: true });
    spawnSync('sleep', ['0.02']);
    plantLock(join(folder, 'lock'), '');
    assert.equal((await lock.break(fingerprint)).outcome, 'changed');
  });
});

test('a lock directory that is itself a link is left alone', async () => {
  const folder = scratchFolder();
  plantLock(join(folder, 'elsewhere'));
  symlinkSync('elsewhere', join(folder, 'lock'));
  const lock = lockOn(await openLocal(folder));
  await assert.rejects(lock.break((await lock.peek()).fingerprint), { code: 'outside-base' });
  assert.deepEqual(readdirSync(join(folder, 'elsewhere')), ['held']);
});
