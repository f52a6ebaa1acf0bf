import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { findMissing, Graph, relate } from '../../../../src/core/bazaar/branching/graph';
import { ancestryOf } from '../../../../src/core/bazaar/packs/ancestry';
import { seeded } from '../../../support/property';

function graphOf(parents, asked = []) {
  return new Graph(async (revisions) => {
    asked.push(revisions);
    return new Map(revisions.filter((each) => parents.has(each)).map((each) => [each, parents.get(each)]));
  });
}

const line = (length) => new Map(Array.from({ length }, (_, at) => [`r${at}`, at ? [`r${at - 1}`] : []]));

/** A parent from before the first revision is a ghost. */
const histories = fc
  .array(fc.uniqueArray(fc.integer({ min: 1, max: 9 }), { maxLength: 3 }), {
    minLength: 1,
    maxLength: 150,
    size: 'max',
  })
  .map((all) => new Map(all.map((steps, at) => [`r${at}`, steps.map((step) => `r${at - step}`)])));

test('the short walks answer as whole ancestries do', () =>
  fc.assert(
    fc.asyncProperty(histories, fc.nat(), fc.nat(), async (parents, one, other) => {
      const [ours, theirs] = [one, other].map((pick) => `r${pick % parents.size}`);
      const [ourPast, theirPast] = [ours, theirs].map((tip) => ancestryOf([tip], parents));
      const relation = ourPast.has(theirs) ? 'ahead' : theirPast.has(ours) ? 'behind' : 'diverged';
      assert.equal(await relate(graphOf(parents), ours, theirs), ours === theirs ? 'same' : relation);

      const held = new Map([...parents].filter(([revision]) => theirPast.has(revision)));
      const { revisions, boundary } = await findMissing(graphOf(parents), graphOf(held), ours);
      const missing = [...ourPast].filter((each) => parents.has(each) && !held.has(each));
      const edge = new Set([ours, ...missing.flatMap((each) => parents.get(each))].filter((each) => held.has(each)));
      assert.deepEqual([revisions.toSorted(), boundary.toSorted()], [missing.sort(), [...edge].sort()]);
    }),
    seeded(200),
  ));

test('ten new revisions on a long history cost one question to the target, and few to the source', async () => {
  const [ofSource, ofTarget] = [[], []];
  const source = graphOf(line(20_010).set('side', ['r20003']), ofSource);
  assert.equal(await relate(source, 'r20009', 'r19999'), 'ahead');
  assert.equal(await relate(source, 'r20009', 'side'), 'diverged');
  assert.equal((await findMissing(source, graphOf(line(20_000), ofTarget), 'r20009')).revisions.length, 10);
  assert.equal(ofTarget.length, 1);
  assert.ok(ofSource.flat().length < 50);
});

test('a circle of parents ends', async () => {
  const graph = graphOf(line(5).set('r0', ['r4']).set('other', []));
  assert.equal(await relate(graph, 'r4', 'other'), 'diverged');
  assert.equal((await findMissing(graph, graphOf(new Map()), 'r4')).revisions.length, 5);
});
