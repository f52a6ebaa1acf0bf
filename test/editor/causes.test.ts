// From Check Repository to a mended Git repository, in the real editor.
import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { editorVersion, eventually, startEditor } from '../support/editor';
import { createGit } from '../support/git';
import { needs } from '../support/programs';

test(`a cause that is not a lock, in VS Code ${editorVersion}`, needs('chromium', 'git'), async (t) => {
  const git = createGit();
  const ref = join(git.init('my project'), '.git/refs/heads/main');
  const tip = readFileSync(ref, 'utf8');
  writeFileSync(ref, Buffer.alloc(41));
  const editor = await startEditor({
    workspace: git.path('my project'),
    env: git.env,
    settings: { 'git.enabled': true, 'terminal.integrated.gpuAcceleration': 'off' },
  });
  t.after(editor.close);
  const { page } = editor;
  const lens = (title) => page.locator('.codelens-decoration a:visible', { hasText: title }).first();
  const shows = (selector, pattern) =>
    eventually(
      async () =>
        assert.match((await page.locator(selector).allTextContents()).join(' ').replace(/\s+/g, ' '), pattern),
      20_000,
    );

  await editor.runCommand('Lockkeeper: Check Repository');
  await shows('.editor-instance .view-line', /refs\/heads\/main is full of NULs/);
  await lens('Type Command in Terminal').click();
  await shows('.xterm-rows', /\$ mv \.git\/refs\/heads\/main|# mv \.git\/refs\/heads\/main/);
  assert.deepEqual(readFileSync(ref), Buffer.alloc(41));

  await page.keyboard.press('Enter');
  await eventually(async () => assert.equal(readFileSync(ref, 'utf8'), tip));
  await lens('Check Again').click();
  await shows('.editor-instance .view-line', /No obstacle was found/);
});
