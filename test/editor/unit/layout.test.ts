import assert from 'node:assert/strict';
import { test } from 'node:test';
import { fitNames, layoutFor } from '../../../src/editor/views/layout';

test('up to twelve locks keep their holders and fit 24 rows, however they are spread', () => {
  for (let locks = 1; locks <= 12; locks++)
    for (let live = 0; live <= locks; live++)
      for (let repositories = 1; repositories <= locks; repositories++) {
        const { groupFrom, rowsPerLock } = layoutFor(locks, live, repositories);
        const rows = 2 * locks + (rowsPerLock === 3 ? live : 0) + (groupFrom <= locks ? repositories : 0);
        assert.ok(rowsPerLock > 1 && rows <= 24, `${locks} locks, ${live} live, in ${repositories}`);
      }
  assert.equal(layoutFor(13, 0, 1).rowsPerLock, 1);
});

test('long names are shortened, and an address keeps its dots', () => {
  assert.deepEqual(fitNames('Ada King <ada@example.test>', 'box9.example.test', 18), ['Ada King', 'box9']);
  assert.deepEqual(fitNames('Augusta Ada King', '192.0.2.17', 18), ['Augusta', '192.0.2.17']);
  assert.deepEqual(fitNames('<ada@example.test>', 'a-very-long-machine-name', 18), ['ada', 'a-very-long-ma…']);
});
