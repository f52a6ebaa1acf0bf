// A server that was silent may still make a rename after we have given up on it.
import assert from 'node:assert/strict';
import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { LockDirectory, Lockkeeper, LockkeeperError } from '../../../src/core';
import { unknownHolder } from '../../../src/core/locks/lock';
import { breakLockFile, readLockFile } from '../../../src/core/locks/lock-file';
import { intercept, memoryTransport, withRenameIntoDirectory } from '../../support/faults';
import { scratchFolder } from '../../support/scratch';

const lockOn = (transport) =>
  new LockDirectory(transport, { identity: { user: 'Ada', ownNames: [], stealDead: false } });

/** The first rename times out, and arrives after `calls` more calls, or when `arrive` is called. */
function withLateRename(transport, calls) {
  let late, left;
  const arrive = () =>
    late?.()
      .catch(() => undefined)
      .finally(() => (late = undefined));
  const slow = intercept(transport, async (name, _args, proceed) => {
    if (left !== undefined && left-- === 0) await arrive();
    if (name !== 'rename' || left !== undefined) return proceed();
    [late, left] = [proceed, calls];
    throw new LockkeeperError('timeout', 'The server is silent.');
  });
  return { slow, arrive };
}

const transports = {
  'a server': memoryTransport,
  'a server that moves into directories': () => withRenameIntoDirectory(memoryTransport()),
};

for (const [title, open] of Object.entries(transports)) {
  test(`on ${title}, a taker that gave up never gets the lock afterwards`, async () => {
    for (let calls = 0; calls < 15; calls++) {
      const transport = open().clone('lock');
      const { slow, arrive } = withLateRename(transport, calls);
      const nonce = await lockOn(slow)
        .attempt()
        .catch((error) => assert.equal(error.code, 'timeout'));
      await arrive();
      assert.equal((await lockOn(transport).peek())?.nonce, nonce, `after ${calls} calls`);
      assert.equal((await transport.list()).length, nonce ? 1 : 0);
    }
  });

  test(`on ${title}, a breaker that gave up never moves the next holder's lock`, async () => {
    for (let calls = 0; calls < 8; calls++) {
      const transport = open().clone('lock');
      const [first, next] = [lockOn(transport), lockOn(transport)];
      await first.attempt();
      const { slow, arrive } = withLateRename(transport, calls);
      const result = await lockOn(slow)
        .break((await first.peek()).fingerprint)
        .catch((error) => assert.match(error.message, /still held/));
      if (result) assert.equal(result.outcome, 'broken');
      else await first.unlock();
      await next.attempt();
      await arrive();
      await next.confirm();
    }
  });
}

test("a breaker that gave up never moves the next holder's lock file", async () => {
  for (let calls = 0; calls < 5; calls++) {
    const folder = scratchFolder();
    const path = join(folder, 'index.lock');
    writeFileSync(path, 'first');
    const target = await new Lockkeeper().connector.open(path);
    const { slow, arrive } = withLateRename(target, calls);
    const breaking = breakLockFile(slow, (await readLockFile(target, false)).fingerprint, {
      withContent: false,
      holderOf: () => unknownHolder,
    });
    const result = await breaking.catch((error) => assert.match(error.message, /still held/));
    if (result) assert.deepEqual([result.outcome, readdirSync(folder)], ['broken', []]);
    else rmSync(path);
    writeFileSync(path, 'next');
    await arrive();
    assert.equal(readFileSync(path, 'utf8'), 'next');
  }
});
