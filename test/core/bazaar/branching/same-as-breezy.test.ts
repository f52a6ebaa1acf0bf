import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { branchingWorld } from '../../../support/branching';
import { seeded } from '../../../support/property';

const { breezy, at, run, sprout, push, describe, assertSound } = branchingWorld();
const older = ['pack-0.92', 'rich-root-pack', '1.6', '1.9', '1.14-rich-root'];
let serial = 0;

async function compare(format, shared, seed, pick) {
  const name = `case${++serial}`;
  const { trunk, numbers } = await breezy.call('buildUnruly', at(`${name}/source`), format, shared, seed, 10);
  const source = trunk.slice(at('').length + 1);
  const [number, revision] = numbers[pick % numbers.length];
  const assertSame = async (which) => {
    assert.deepEqual(await describe(`${name}/our-${which}`), await describe(`${name}/their-${which}`));
    await assertSound(`${name}/our-${which}`);
  };

  await run(`branch -q ${source} ${name}/their-tip`, `branch -q -r ${number} ${source} ${name}/their-old`);
  await sprout(source, `${name}/our-tip`);
  await assertSame('tip');
  await sprout(source, `${name}/our-old`, { revision: number });
  await assertSame('old');

  await sprout(source, `${name}/our-far`, { revision: `revid:${revision}`, tree: false });
  await push(source, `${name}/our-far`);
  await run(`branch -q --no-tree ${source} ${name}/their-far`);
  await assertSame('far');

  if (/pack/.test(format)) return;

  await run(`branch -q --stacked --no-tree ${name}/their-old ${name}/stacked`);
  await push(source, `${name}/stacked`);
  assert.deepEqual(await breezy.call('stackingFaultsOf', at(`${name}/stacked`)), []);
  await sprout(`${name}/stacked`, `${name}/alone`);
  assert.deepEqual(await describe(`${name}/alone`), await describe(`${name}/their-tip`));
}

for (const [title, formats, runs] of [
  ['format 2a', ['2a'], 2],
  ['the older formats', older, 2],
]) {
  test(`random histories in ${title} give the same testaments, texts and trees as with Breezy`, () =>
    fc.assert(fc.asyncProperty(fc.constantFrom(...formats), fc.boolean(), fc.nat(), fc.nat(), compare), {
      ...seeded(runs),
      endOnFailure: true,
    }));
}
