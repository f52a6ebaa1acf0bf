import assert from 'node:assert/strict';
import { test } from 'node:test';
import { limits } from '../../../src/core/support/limits';
import { parseLocation } from '../../../src/core/support/location';
import { pathError } from '../../../src/core/support/path-errors';
import { Transport } from '../../../src/core/transport/transport';
import { WalkBudget } from '../../../src/core/transport/walk-budget';

/** Its listings never arrive. */
const directory = (local, call = {}) =>
  Transport.over(
    { capabilities: { local, listable: true }, list: () => new Promise(() => undefined) },
    parseLocation('sftp://h.test/a'),
    call,
  );

const spenders = {
  directories: [limits.walkDirectories / 1000, (budget) => budget.found('', Array(1000).fill('d'))],
  'long paths': [limits.walkPathBytes / 4096, (budget) => budget.found('d'.repeat(4095), ['d'])],
  refusals: [limits.walkRefusals, (budget) => budget.failed(pathError('too-large', 'd'))],
};

for (const [name, [allowed, spend]] of Object.entries(spenders)) {
  test(`too many ${name} end the walk of a server and its queued reads, but not that of a disk`, async () => {
    const [server, disk] = [false, true].map((local) => new WalkBudget(directory(local)));
    const queued = server.read(directory(false), (each) => each.list());
    for (let count = 0; count < allowed; count++) [server, disk].forEach(spend);
    server.failed(pathError('permission-denied', 'd'));
    spend(disk);
    assert.throws(() => spend(server), { code: 'too-large' });
    await assert.rejects(queued, { code: 'cancelled' });
  });
}

test("a walk's reads still follow the caller's cancellation", async () => {
  const controller = new AbortController();
  const start = directory(false, { signal: controller.signal });
  const queued = new WalkBudget(start).read(start, (each) => each.list());
  controller.abort();
  await assert.rejects(queued, { code: 'cancelled' });
});
