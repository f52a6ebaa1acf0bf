import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { test } from 'node:test';
import { createBrz } from '../support/brz';
import { runCli } from '../support/cli';
import { filesIn } from '../support/packing';
import { needs } from '../support/programs';
import { copyOf, treeWithCommits } from '../support/repositories';

test('pack asks first, packs once, and refuses damage', needs('brz'), async () => {
  const brz = createBrz();
  const tree = await treeWithCommits(brz, 'tree', 3);
  const damaged = copyOf(tree);
  const expect = async (args, status, words, packs) => {
    const result = await runCli(['pack', ...args], brz);
    assert.match(result.stdout + result.stderr, words);
    assert.deepEqual([result.status, filesIn(args.at(-1), 'packs').length], [status, packs]);
  };
  await expect(['--auto', tree], 0, /not due/, 3);
  await expect([tree], 1, /Combine the 3 packs[^]*add --yes/, 3);
  await expect(['--yes', tree], 0, /Combined 3 packs of .* into one of/, 1);
  await expect(['--yes', tree], 0, /nothing to combine or compress/, 1);
  writeFileSync(damaged.file(`packs/${damaged.packs[0]}.pack`), '');
  await expect(['--yes', damaged.path], 1, /Repair it first/, 3);
});
