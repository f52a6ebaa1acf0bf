// The path that macOS and Windows take, with a stand-in for the editor's watcher. The real one runs in the editor's tests.
import assert from 'node:assert/strict';
import Module, { createRequire } from 'node:module';
import { join } from 'node:path';
import { test } from 'node:test';
import { silentLogger } from '../../../src/core/support/prompter';
import { kernelWatches, linuxOnly, makeBranch, often, startMonitor } from '../../core/monitor/harness';
import { plantLock } from '../../support/brz';
import { scratchFolder } from '../../support/scratch';

function watchersOnAMac(t, folder, watcherExclude) {
  const ignored = () => ({ dispose() {} });
  let onCreate;
  const onDidCreate = (listener) => ((onCreate = listener), ignored());
  const workspace = {
    workspaceFolders: [{ uri: { scheme: 'file', fsPath: folder } }],
    getConfiguration: () => ({ get: () => watcherExclude }),
    createFileSystemWatcher: () => ({ ...ignored(), onDidCreate, onDidDelete: ignored, onDidChange: ignored }),
    onDidChangeWorkspaceFolders: ignored,
    onDidChangeConfiguration: ignored,
  };
  const load = Module._load;
  t.mock.method(Module, '_load', (name, ...rest) => (name === 'vscode' ? { workspace } : load(name, ...rest)));
  const { WorkspaceWatchers } = createRequire(__filename)('../../../src/editor/workspace-watchers');
  const platform = Object.getOwnPropertyDescriptor(process, 'platform');
  Object.defineProperty(process, 'platform', { value: 'darwin' });
  const watchers = new WorkspaceWatchers(silentLogger);
  Object.defineProperty(process, 'platform', platform);
  return { watchers, created: (fsPath) => onCreate({ scheme: 'file', fsPath }) };
}

test('no directory is held open: the editor reports a lock, and what it excludes is polled', linuxOnly, async (t) => {
  const folder = scratchFolder();
  const [heard, excluded] = ['heard', 'excluded'].map((name) => makeBranch(join(folder, name)));
  const { watchers, created } = watchersOnAMac(t, folder, { '**/excluded/**': true });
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
