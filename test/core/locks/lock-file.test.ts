import assert from 'node:assert/strict';
import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { LockkeeperError, parseLocation, Transport } from '../../../src/core';
import { unknownHolder } from '../../../src/core/locks/lock';
import { breakLockFile, readLockFile } from '../../../src/core/locks/lock-file';
import { LocalBackend } from '../../../src/core/transport/local';
import { intercept } from '../../support/faults';
import { scratchFolder } from '../../support/scratch';

/** Breaks a lock while `around(name, count, take, proceed)` interferes. Gives the outcome and each file's content. */
async function breakWith(around) {
  const folder = scratchFolder();
  const path = join(folder, 'index.lock');
  const take = (text) => (rmSync(path, { force: true }), writeFileSync(path, text));
  take('old');
  const target = Transport.over(new LocalBackend(), parseLocation(path));
  const counts = {};
  const disturbed = intercept(target, (method, _args, proceed) => {
    const name = method.replace(/^rename.*/, 'rename');
    return around(name, (counts[name] = (counts[name] ?? 0) + 1), take, proceed);
  });
  const options = { withContent: false, holderOf: () => unknownHolder };
  const outcome = await breakLockFile(disturbed, (await readLockFile(target, false)).fingerprint, options).then(
    (result) => result.outcome,
    ({ code }) => code,
  );
  return [
    outcome,
    ...readdirSync(folder)
      .sort()
      .map((name) => `${name.slice(0, 7)} ${readFileSync(join(folder, name))}`),
  ];
}

test('the confirmed file is removed', async () => {
  assert.deepEqual(await breakWith((_name, _count, _take, proceed) => proceed()), ['broken']);
});

test('a new file of the same name goes back, unless a third has taken its place', async () => {
  const takers =
    (...texts) =>
    (name, count, take, proceed) => (name === 'rename' && texts[count - 1] && take(texts[count - 1]), proceed());
  assert.deepEqual(await breakWith(takers('second')), ['changed', 'index.l second']);
  assert.deepEqual(await breakWith(takers('second', 'third')), ['displaced', '.broken second', 'index.l third']);
});

for (const refused of ['rename', 'delete']) {
  test(`a file that is in use at the ${refused} stays, and that is said`, async () => {
    const busy = (name, _count, _take, proceed) =>
      name === refused ? Promise.reject(new LockkeeperError('in-use', 'In use.')) : proceed();
    assert.deepEqual(await breakWith(busy), ['in-use', 'index.l old']);
  });
}
