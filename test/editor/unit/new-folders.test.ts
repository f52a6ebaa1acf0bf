import assert from 'node:assert/strict';
import { test } from 'node:test';
import { NewFolders } from '../../../src/editor/new-folders';

test('what is below a folder that appeared is new, until that is deleted', () => {
  const folders = new NewFolders();
  assert.equal(folders.noteEvent('/work/clone', 'created'), false);
  assert.deepEqual(
    ['/work/clone/.git/refs', '/work/clone2', '/work'].map((path) => folders.contain(path)),
    [true, false, false],
  );
  folders.noteEvent('/work/clone', 'deleted');
  assert.equal(folders.contain('/work/clone/.git'), false);
});

test('a change counts only at or above a watch, where it may be a swap', () => {
  const folders = new NewFolders();
  folders.noteWatch('/work/trunk/.bzr/branch/lock');
  assert.equal(folders.noteEvent('/work/trunk/notes.txt', 'changed'), false);
  assert.equal(folders.contain('/work/trunk/notes.txt'), false);
  assert.equal(folders.noteEvent('/work/trunk/.bzr', 'changed'), true);
  assert.equal(folders.contain('/work/trunk/.bzr/branch/lock'), true);
});

test('the oldest are forgotten in a flood', () => {
  const folders = new NewFolders();
  for (let number = 0; number <= 10_000; number++) folders.noteEvent(`/work/${number}`, 'created');
  assert.deepEqual([folders.contain('/work/0'), folders.contain('/work/1')], [false, true]);
});
