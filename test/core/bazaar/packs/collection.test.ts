import assert from 'node:assert/strict';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { LockDirectory, Lockkeeper } from '../../../../src/core';
import { PackCollection, readPackNames } from '../../../../src/core/bazaar/packs/collection';
import { packFormatOf } from '../../../../src/core/bazaar/packs/layout';
import { createBrz } from '../../../support/brz';
import { needs } from '../../../support/programs';
import { treeWithCommits } from '../../../support/repositories';

test("saving merges our removal or addition with Breezy's commits since the load", needs('brz'), async () => {
  const brz = createBrz();
  const tree = await treeWithCommits(brz, 'tree', 1);
  const keeper = new Lockkeeper({ environment: brz.env });
  const directory = await keeper.connector.open(join(tree, '.bzr/repository'));
  const format = packFormatOf(String(await directory.get('format')).trim());
  const lock = new LockDirectory(directory.clone('lock'), { identity: await keeper.userConfig() });
  const packs = () =>
    readdirSync(join(directory.path, 'packs'))
      .map((file) => file.replace('.pack', ''))
      .sort();
  const saved = async () => [...(await readPackNames(directory, format)).keys()];

  const collection = await PackCollection.load(directory, format);
  const [[first, sizes]] = collection.names;
  collection.remove(first);
  await brz.commit(tree);
  await collection.save(lock);
  assert.deepEqual(
    await saved(),
    packs().filter((name) => name !== first),
  );
  assert.equal(await collection.reload(), false);

  collection.add(first, sizes);
  await collection.save(lock);
  assert.deepEqual([await saved(), await lock.peek()], [packs(), undefined]);
  assert.equal((await brz.run(['log', '--line'], tree)).trim().split('\n').length, 2);
});
