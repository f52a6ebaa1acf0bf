import assert from 'node:assert/strict';
import { existsSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { basename, join } from 'node:path';
import * as vscode from 'vscode';
import { eventually } from '../../support/editor/eventually';
import { test } from './runner';

const inDemo = (...parts) => join(vscode.workspace.workspaceFolders[0].uri.fsPath, ...parts);
const getApi = () => vscode.extensions.getExtension('lockkeeper.lockkeeper').activate();
const summary = (api, system = 'bazaar') =>
  api
    .locks()
    .filter((lock) => lock.system === system)
    .map((lock) => `${basename(lock.root)} ${lock.kind} ${lock.state} ${lock.liveness}`);

test('the demo has a corrupt, a dead and a live lock', async () => {
  const api = await getApi();
  await api.refresh();
  assert.equal(api.apiVersion, 1);
  assert.deepEqual(api.problems(), []);
  assert.deepEqual(summary(api), [
    'archive repository corrupt unknown',
    'billing tree held dead',
    'website branch held alive',
  ]);
});

test('the demo has a Git and a Mercurial lock too', async () => {
  const api = await getApi();
  // Git's lock is dead only where every process can be seen.
  assert.match(summary(api, 'git').join(), /^mobile-app index held (dead|unknown)$/);
  assert.deepEqual(summary(api, 'mercurial'), ['firmware repository held unknown']);
});

test('a language model is told the locks and their verdicts, without command lines', async () => {
  const before = (await getApi()).locks();
  const { content } = await vscode.lm.invokeTool('lockkeeper_locks', { input: {}, toolInvocationToken: undefined });
  const { locks, lockCount, unread } = JSON.parse(content[0].value);
  const verdictIn = (folder) => locks.find(({ lock }) => lock.startsWith(inDemo(folder))).verdict;
  assert.deepEqual(['billing', 'website', 'firmware'].map(verdictIn), ['stale', 'in use', "can't tell"]);
  assert.deepEqual([lockCount, unread], [before.length, []]);
  assert.ok(before.some(({ commandLine }) => commandLine?.includes('nightly-backup')));
  assert.doesNotMatch(content[0].value, /nightly-backup/);
});

test('a caller cannot alter the locks that the extension shows', async () => {
  const api = await getApi();
  api.locks()[0].fingerprint = 'altered';
  assert.notEqual(api.locks()[0].fingerprint, 'altered');
});

test('a released lock fires the change event with no refresh', async () => {
  const api = await getApi();
  let seen;
  const subscription = api.onDidChangeLocks(() => (seen = summary(api)));
  await rm(inDemo('billing/.bzr/checkout/lock/held'), { recursive: true });
  await eventually(() => assert.deepEqual(seen, ['archive repository corrupt unknown', 'website branch held alive']));
  subscription.dispose();
});

test('Hold Lock and Release Lock take a folder as their argument', async () => {
  const api = await getApi();
  const held = inDemo('billing/.bzr/branch/lock/held');
  await vscode.commands.executeCommand('lockkeeper.holdLock', vscode.Uri.file(inDemo('billing')));
  assert.ok(existsSync(held));
  assert.ok(api.locks().some((lock) => lock.holder.pid === process.pid));
  await vscode.commands.executeCommand('lockkeeper.releaseLock', inDemo('billing'));
  assert.ok(!existsSync(held));
});
