import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { maxPackCount, packDistribution, planAutopack } from '../../../../src/core/bazaar/packs/autopack';
import { askBreezy } from '../../../support/breezy-library';
import { needs } from '../../../support/programs';

const named = (counts) => counts.map((revisions, place) => ({ name: `p${place}`, revisions }));

test('the distribution has one pack for each unit of each digit', () => {
  assert.deepEqual(packDistribution(0), [0]);
  assert.deepEqual(packDistribution(2012), [1000, 1000, 10, 1, 1]);
  assert.deepEqual([0, 9, 10, 99_999].map(maxPackCount), [1, 9, 1, 45]);
});

test('small packs are combined, and large or revisionless ones are left alone', () => {
  assert.deepEqual(planAutopack(named([100, 0, 4, 6])), { revisions: 10, packs: ['p3', 'p2'] });
  assert.equal(planAutopack(named([10, 1, 0, 0, 0])), undefined);
  assert.equal(planAutopack([]), undefined);
});

test("the plan is Breezy's, on seeded random packs", needs('brz'), () => {
  const count = fc.oneof(...[1, 12, 150, 20_000].map((max) => fc.integer({ min: 0, max })));
  const inputs = fc.sample(fc.array(count, { maxLength: 60, size: 'max' }), { seed: 6, numRuns: 2000 });
  // Breezy orders packs of equal size arbitrarily, so sizes are compared and names are not.
  const expected = askBreezy(
    `
import breezy.bzr
from breezy.bzr.pack_repo import RepositoryPackCollection
packs = RepositoryPackCollection.__new__(RepositoryPackCollection)
def answer(counts):
    total = sum(counts)
    most = packs._max_pack_count(total)
    plan = packs.plan_autopack_combinations([(n, n) for n in counts if n], packs.pack_distribution(total))
    return [most, packs.pack_distribution(total), plan if len(counts) > most else []]`,
    inputs,
  );
  assert.ok(expected.filter(([, , plan]) => plan.length > 0).length > 500);
  for (const [place, counts] of inputs.entries()) {
    const total = counts.reduce((sum, revisions) => sum + revisions, 0);
    const plan = planAutopack(named(counts));
    const operations = plan ? [[plan.revisions, plan.packs.map((name) => counts[name.slice(1)])]] : [];
    assert.deepEqual([maxPackCount(total), packDistribution(total), operations], expected[place], counts.join());
  }
});
