// From what shows at a glance to a mended Git repository, in the real editor with its own Git turned on.
import assert from 'node:assert/strict';
import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { editorVersion, eventually, startEditor } from '../support/editor';
import { terminalSettings } from '../support/editor/terminal';
import { createGit } from '../support/git';
import { needs } from '../support/programs';

test(`a cause that is not a lock, in VS Code ${editorVersion}`, needs('chromium', 'git'), async (t) => {
  const git = createGit();
  const ref = join(git.init('my project'), '.git/refs/heads/main');
  const tip = readFileSync(ref, 'utf8');
  writeFileSync(ref, Buffer.alloc(41));
  const chosenGit = git.path('chosen-git');
  writeFileSync(chosenGit, '#!/bin/sh\necho "$*" >> "$0.log"\nexec git "$@"\n', { mode: 0o755 });
  const editor = await startEditor({
    workspace: git.path('my project'),
    env: git.env,
    settings: { ...terminalSettings, 'git.enabled': true, 'git.path': [git.path('absent'), chosenGit] },
  });
  t.after(editor.close);
  const { modal, notifications, page, statusBar, terminal } = editor;
  const lens = (title) => page.locator('.codelens-decoration a:visible', { hasText: title }).first();
  const shows = (selector, pattern) =>
    eventually(
      async () =>
        assert.match((await page.locator(selector).allTextContents()).join(' ').replace(/\s+/g, ' '), pattern),
      20_000,
    );

  const statusIs = (...wanted) =>
    eventually(async () => {
      const shown = await statusBar.read();
      assert.deepEqual([shown?.text, shown?.kind], wanted);
    }, 90_000);
  const lists = (view, pattern) =>
    eventually(async () =>
      assert.match((await view.rows()).map((row) => `${row.label} ${row.description}`.trim()).join('\n'), pattern),
    );
  const [blocked, locks] = [editor.tree(/blocked/i), editor.tree()];
  const openSourceControl = () => page.locator('.activitybar .action-item:has([aria-label^="Source Control"])').click();

  await t.test('an obstacle shows in Source Control unasked, and leads to its cure', async () => {
    await statusIs('my project blocked', 'warning');
    await page.locator('.explorer-folders-view').waitFor();
    await openSourceControl();
    await lists(blocked, /^my project blocked\n.*refs\/heads\/main[^]*\nShow Report$/);
    await blocked.click('Show Report');
    await shows('.editor-instance .view-line', /refs\/heads\/main is full of NULs/);
    // VS Code's own Git runs it too, but not with this setting.
    assert.match(readFileSync(`${chosenGit}.log`, 'utf8'), /credential\.interactive=false --no-optional-locks/);
    await lens('Type Command in Terminal').click();
    await shows('.xterm-rows', /\$ mv \.git\/refs\/heads\/main|# mv \.git\/refs\/heads\/main/);
    assert.deepEqual(readFileSync(ref), Buffer.alloc(41));

    await page.keyboard.press('Enter');
    await eventually(async () => assert.equal(readFileSync(ref, 'utf8'), tip));
    await statusIs('0', 'standard');
    await lists(blocked, /^$/);
    await lens('Check Again').click();
    await shows('.editor-instance .view-line', /No obstacle was found/);
  });

  await t.test('a lock in use is named, in a narrow side bar too, and a double click asks once', async () => {
    const holder = await git.pauseInEditor('my project');
    t.after(holder.kill);
    await statusIs('index.lock in use', 'standard');
    await lists(blocked, RegExp(`^index.lock in use · my project\npid ${holder.pid} .*\nShow Terminal\nStop Holder…`));
    await terminal.run('clear; lockkeeper list');
    await shows('.xterm-rows', RegExp(`Pid: ${holder.pid} .*1 lock held`));

    const sideBar = page.locator('.part.sidebar');
    const { x, width } = await sideBar.boundingBox();
    await page.mouse.move(x + width, 300);
    await page.mouse.down();
    await page.mouse.move(x + 170, 300, { steps: 3 });
    await page.mouse.up();
    await statusBar.click();
    await lists(locks, RegExp(`^pid ${holder.pid} `, 'm'));
    const pid = await sideBar.locator('.label-name', { hasText: `pid ${holder.pid}` }).boundingBox();
    assert.ok((await sideBar.boundingBox()).width < 180 && pid.x + pid.width < x + 160, JSON.stringify(pid));

    await holder.kill();
    await openSourceControl();
    await lists(blocked, /^index.lock stale/);
    await page.getByRole('treeitem', { name: 'Break Lock…' }).dblclick();
    await modal.answer('Keep Lock');
    await statusBar.click();
    await lists(locks, /^index.lock stale/m);
    // Both clicks land before the question can cover the button.
    await sideBar.locator('.actions [aria-label^="Break Lock"]').evaluate((button: HTMLElement) => {
      button.click();
      button.click();
    });
    await modal.answer('Break Lock');
    await statusIs('0', 'standard');
    assert.equal(await modal.isOpen(), false);
    await notifications.clear();
  });

  await t.test('a lone lock stands above the repositories, and Break All says what it spared', async () => {
    const zoo = git.init('my project/zoo');
    const holder = await git.pauseInEditor('my project/zoo');
    t.after(holder.kill);
    const stale = Array.from({ length: 12 }, (_, index) => `${ref}${index}.lock`);
    for (const path of stale) writeFileSync(path, '');
    await lists(locks, /^index.lock in use.* zoo .*\nmy project 12 locks, 12 stale\n/);
    await locks.titleAction('Break All Stale Locks…');
    assert.match((await modal.read()).detail, /Left out \(in use\): index lock of zoo/);
    await modal.answer('Break Locks');
    await shows('.notifications-toasts', /Broke 12 of 12 locks.* Left out \(in use\): index lock of zoo/);
    assert.deepEqual([...stale, join(zoo, '.git/index.lock')].filter(existsSync), [join(zoo, '.git/index.lock')]);
    await holder.kill();
    rmSync(zoo, { recursive: true });
  });

  await t.test('a ref that breaks later ends the calm too', async () => {
    await statusIs('0', 'standard');
    writeFileSync(ref, '');
    await statusIs('my project blocked', 'warning');
    await lists(locks, /^my project blocked\n/);
  });
});
