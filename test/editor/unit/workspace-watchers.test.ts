// Each platform's path, with a stand-in for the editor's watcher that tells only what it is told to.
// The real one runs in the editor's tests.
import assert from 'node:assert/strict';
import { mkdirSync, renameSync } from 'node:fs';
import Module, { createRequire } from 'node:module';
import { join } from 'node:path';
import { test } from 'node:test';
import { silentLogger } from '../../../src/core/support/prompter';
import {
  isWatched,
  kernelWatches,
  linuxOnly,
  makeBranch,
  often,
  siteNames,
  startMonitor,
  until,
} from '../../core/monitor/harness';
import { plantLock } from '../../support/brz';
import { whileClosed } from '../../support/closed-folder';
import { scratchFolder } from '../../support/scratch';

function watchersOn(system, t, folder, watcherExclude = {}) {
  const ignored = () => ({ dispose() {} });
  let onCreate, onChange;
  const onDidCreate = (listener) => ((onCreate = listener), ignored());
  const onDidChange = (listener) => ((onChange = listener), ignored());
  const workspace = {
    workspaceFolders: [{ uri: { scheme: 'file', fsPath: folder } }],
    getConfiguration: () => ({ get: () => watcherExclude }),
    createFileSystemWatcher: () => ({ ...ignored(), onDidCreate, onDidDelete: ignored, onDidChange }),
    onDidChangeWorkspaceFolders: ignored,
    onDidChangeConfiguration: ignored,
  };
  const load = Module._load;
  t.mock.method(Module, '_load', (name, ...rest) => (name === 'vscode' ? { workspace } : load(name, ...rest)));
  const require = createRequire(__filename);
  const source = require.resolve('../../../src/editor/workspace-watchers');
  // It keeps the stand-in that it was loaded with.
  delete require.cache[source];
  const { WorkspaceWatchers } = require(source);
  const platform = Object.getOwnPropertyDescriptor(process, 'platform');
  Object.defineProperty(process, 'platform', { value: system });
  const watchers = new WorkspaceWatchers(silentLogger);
  Object.defineProperty(process, 'platform', platform);
  const telling = (listener) => (fsPath) => listener({ scheme: 'file', fsPath });
  return { watchers, created: telling(onCreate), changed: telling(onChange) };
}

test('no directory is held open: the editor reports a lock, and what it excludes is polled', linuxOnly, async (t) => {
  const folder = scratchFolder();
  const [heard, excluded] = ['heard', 'excluded'].map((name) => makeBranch(join(folder, name)));
  const { watchers, created } = watchersOn('darwin', t, folder, { '**/excluded/**': true });
  const before = kernelWatches();
  const { shows, watch } = startMonitor(t, { watchers, timing: { unwatched: often } });
  await watch(folder);
  plantLock(join(excluded, '.bzr/branch/lock'));
  await shows(({ locks }) => locks.length === 1);
  plantLock(join(heard, '.bzr/branch/lock'));
  created(join(heard, '.bzr/branch/lock/held'));
  await shows(({ locks }) => locks.length === 2);
  assert.equal(kernelWatches(), before);
});

test('on Linux, a repository is found deep in a new folder, where the editor is deaf', linuxOnly, async (t) => {
  const folder = scratchFolder();
  const { watchers, created } = watchersOn('linux', t, folder);
  const { shows, watch } = startMonitor(t, { watchers });
  await watch(folder);
  makeBranch(join(folder, 'a/b/c/d/e/first'));
  created(join(folder, 'a'));
  await shows((snapshot) => siteNames(snapshot).join() === 'first' && !snapshot.scanning);
  await until(() => isWatched(join(folder, 'a/b/c/d/e')));
  plantLock(join(makeBranch(join(folder, 'a/b/c/d/e/second')), '.bzr/branch/lock'));
  await shows(({ locks }) => locks.length === 1);
});

test('on Linux, only the latest new folders keep watchers of their own', linuxOnly, async (t) => {
  const folder = scratchFolder();
  const { watchers, created } = watchersOn('linux', t, folder);
  await startMonitor(t, { watchers }).watch(folder);
  const made = Array.from({ length: 12 }, (_, index) => join(folder, `new-${index}`));
  for (const path of made) {
    mkdirSync(path);
    created(path);
    await until(() => isWatched(path));
  }
  assert.deepEqual(made.filter(isWatched), made.slice(4));
});

test(
  'on Linux, branches with nothing to report are still heard after their folder is replaced',
  linuxOnly,
  async (t) => {
    const folder = scratchFolder();
    const [group, spare] = [join(folder, 'deep/group'), scratchFolder()];
    // The first that is met stays a place, and the others do not.
    for (const path of [join(folder, 'first'), join(group, 'a'), join(spare, 'group/a'), join(spare, 'group/b')])
      makeBranch(path);
    const { watchers, changed } = watchersOn('linux', t, folder);
    const { shows, watch } = startMonitor(t, { watchers });
    await watch(folder);
    renameSync(group, join(spare, 'old'));
    renameSync(join(spare, 'group'), group);
    changed(group);
    await shows((snapshot) => siteNames(snapshot).join() === 'a,b,first' && !snapshot.scanning);
    plantLock(join(group, 'a/.bzr/branch/lock'));
    await shows(({ locks }) => locks.length === 1);
  },
);

test(
  'on Linux, a lock directory that is closed is reported, in a branch that had nothing to report',
  linuxOnly,
  async (t) => {
    const [folder, home] = [scratchFolder(), scratchFolder()];
    const [, quiet] = ['first', 'deep/quiet'].map((name) => join(makeBranch(join(folder, name)), '.bzr/branch/lock'));
    const { watchers, changed } = watchersOn('linux', t, folder);
    const { shows, watch } = startMonitor(t, { watchers, env: { HOME: home } });
    await watch(folder);
    await whileClosed(quiet, [folder, home], async () => {
      changed(quiet);
      await shows(({ problems }) => problems.some(({ location }) => location.includes('/quiet')));
    });
  },
);

test('on Linux, a folder that was closed at the start is read and heard once it opens', linuxOnly, async (t) => {
  const [folder, home] = [scratchFolder(), scratchFolder()];
  const branches = ['a', 'b'].map((name) => makeBranch(join(folder, 'group', name)));
  const { watchers, changed } = watchersOn('linux', t, folder);
  const { monitor, shows, watch } = startMonitor(t, { watchers, env: { HOME: home } });
  await whileClosed(join(folder, 'group'), [folder, home], () => watch(folder));
  assert.equal(monitor.snapshot.problems.length, 1);
  changed(join(folder, 'group'));
  await shows(({ problems, scanning }) => problems.length === 0 && !scanning);
  for (const branch of branches) plantLock(join(branch, '.bzr/branch/lock'));
  await shows(({ locks }) => locks.length === 2);
});
