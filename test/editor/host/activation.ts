import assert from 'node:assert/strict';
import * as vscode from 'vscode';
import { test } from './runner';

async function activate() {
  const extension = vscode.extensions.getExtension('lockkeeper.lockkeeper');
  assert.ok(extension, 'the extension is installed');
  await extension.activate();
  return extension;
}

test('the extension activates', async () => {
  assert.equal((await activate()).isActive, true);
});

test('every contributed command is registered', async () => {
  const contributed = (await activate()).packageJSON.contributes.commands.map(({ command }) => command);
  const registered = await vscode.commands.getCommands();
  assert.notEqual(contributed.length, 0);
  assert.deepEqual(
    contributed.filter((command) => !registered.includes(command)),
    [],
  );
});
