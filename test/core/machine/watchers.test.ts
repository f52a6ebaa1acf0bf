import assert from 'node:assert/strict';
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { test } from 'node:test';
import { DirectoryWatchers } from '../../../src/core/machine/watching/directory-watchers';
import { TreeWatch } from '../../../src/core/machine/watching/tree-watch';
import { silentLogger } from '../../../src/core/support/prompter';
import { scratchFolder } from '../../support/scratch';
import { kernelWatches, linuxOnly, until } from '../monitor/harness';

function setUp(t, maxWatchers = 100) {
  const watchers = new DirectoryWatchers(maxWatchers, silentLogger);
  const names = [];
  t.after(() => watchers.dispose());
  return { watchers, names, listener: (name) => names.push(name), folder: scratchFolder() };
}

test('two owners share a watcher, which lasts until both are done', async (t) => {
  const { watchers, names, listener, folder } = setUp(t, 1);
  const [first, second] = [watchers.watch(folder, listener), watchers.watch(folder, listener)];
  assert.equal(watchers.watch(scratchFolder(), listener).failed, true);
  first.dispose();
  writeFileSync(join(folder, 'seen'), '');
  await until(() => names.includes('seen'));
  second.dispose();
  assert.equal(watchers.watch(scratchFolder(), listener).failed, false);
});

test('a directory is watched when it appears, and again each time it is made anew', async (t) => {
  const { watchers, names, listener, folder } = setUp(t);
  const path = join(folder, 'a/b/c');
  const watch = watchers.watch(path, listener);
  for (const name of ['first', 'second', 'third']) {
    rmSync(join(folder, 'a'), { recursive: true, force: true });
    mkdirSync(path, { recursive: true });
    await until(() => (writeFileSync(join(path, name), ''), names.includes(name)));
    assert.equal(watch.failed, false);
  }
});

test('a tree takes one watcher for each directory, and follows new ones', linuxOnly, async (t) => {
  const { watchers, names, listener, folder } = setUp(t);
  const before = kernelWatches();
  mkdirSync(join(folder, 'heads'));
  for (let index = 0; index < 300; index++) writeFileSync(join(folder, `heads/ref-${index}`), '');
  const tree = new TreeWatch(watchers, folder, (path) => listener(basename(path)));
  t.after(() => tree.dispose());
  await until(() => kernelWatches() === before + 2);
  mkdirSync(join(folder, 'heads/topic/deep'), { recursive: true });
  await until(() => kernelWatches() === before + 4);
  writeFileSync(join(folder, 'heads/topic/deep/one.lock'), '');
  await until(() => names.includes('one.lock'));
  tree.dispose();
  assert.equal(kernelWatches(), before);
});
