// A person who is blocked, in a real editor with its own Git turned on.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { existsSync, rmSync, writeFileSync } from 'node:fs';
import { test } from 'node:test';
import { editorVersion, eventually, startEditor } from '../support/editor';
import { terminalSettings } from '../support/editor/terminal';
import { createGit } from '../support/git';
import { createHg } from '../support/hg';
import { needs } from '../support/programs';

test(`being blocked in VS Code ${editorVersion}`, needs('chromium', 'git', 'hg'), async (t) => {
  const git = createGit();
  const hg = createHg(git.folder);
  git.init('shop');
  git.init('blog');
  const notes = await hg.init('notes');
  const lock = git.path('shop/.git/index.lock');
  writeFileSync(lock, '');
  const editor = await startEditor({
    workspace: git.folder,
    env: { ...git.env, HGUSER: 'Ada' },
    settings: { ...terminalSettings, 'git.enabled': true, 'lockkeeper.notifyWhenBlocked': true },
  });
  t.after(editor.close);
  const { modal, notifications, page, terminal } = editor;
  const told = (pattern: RegExp, timeoutMs?: number): Promise<void> =>
    eventually(async () => {
      const messages = (await notifications.read()).map(({ message }) => message);
      assert.equal(messages.filter((each) => pattern.test(each)).length, 1, JSON.stringify(messages));
    }, timeoutMs);
  const isFree = (): Promise<void> => eventually(async () => assert.equal((await editor.statusBar.read())?.text, '0'));
  const scenario = (name: string, body: () => Promise<void>): Promise<void> =>
    t.test(name, async () => {
      try {
        await body();
      } finally {
        if (await modal.isOpen()) await modal.answer('Cancel');
        rmSync(lock, { force: true });
        await notifications.clear();
      }
    });

  await scenario('a stale lock that is there at the start goes in two clicks', async () => {
    await told(/^index\.lock in shop is stale/, 60_000);
    assert.equal((await editor.statusBar.read()).text, 'index.lock stale');
    await notifications.answer('is stale', 'Break Lock…');
    await modal.answer('Break Lock');
    await isFree();
    assert.equal(existsSync(lock), false);
  });

  await scenario('a lock in use marks only its repository, and once stale it names the command', async () => {
    await page.keyboard.press('Control+Shift+G');
    const holder = await git.pauseInEditor('shop');
    t.after(holder.kill);
    const buttons = page.locator('.part.sidebar').getByRole('button', { name: 'Blocked by a Lock…' });
    await page.locator('.scm-provider', { hasText: 'shop' }).getByRole('button', { name: 'Blocked by' }).waitFor();
    assert.equal(await buttons.count(), 1);
    assert.deepEqual(await notifications.read(), []);
    await holder.kill();
    await told(new RegExp(`is stale. It was left by "git commit -a" \\(pid ${holder.pid}\\)`));
    await buttons.click();
    assert.match((await modal.read()).detail, /left by "git commit -a"/);
    await modal.answer('Break Lock');
    await buttons.waitFor({ state: 'hidden' });
  });

  await scenario('a failed Git leads to the forgotten commit, its terminal and its end', async () => {
    await terminal.open();
    await terminal.run(`cd shop; GIT_EDITOR='echo forgotten$((1+1)); read line; false' git commit -a`);
    await eventually(async () => assert.match(await terminal.text(), /forgotten2/));
    await editor.runCommand('Terminal: Create New Terminal');
    await eventually(async () => assert.match(await terminal.text(), /^(?![^]*forgotten)[^]*[$#] /));
    await terminal.run('git -C shop add .');
    await told(/^index\.lock in shop is in use by "git commit -a"/);
    await notifications.clear();
    await terminal.follow('Unable to create', 'Show who holds this lock');
    await told(/is in use/);
    await notifications.answer('is in use', 'Show Terminal');
    await eventually(async () => assert.match(await terminal.text(), /forgotten2/));
    await editor.runCommand('Lockkeeper: Stop Holder…');
    assert.match((await modal.read()).message, /^Stop git \(pid \d+\)/);
    await modal.answer('Stop');
    await told(/has ended, and index\.lock in shop is released/);
    assert.equal(existsSync(lock), false);
  });

  await scenario('a stale lock whose notice was closed is named again when it stops Git', async () => {
    writeFileSync(lock, '');
    await told(/^index\.lock in shop is stale/, 60_000);
    await notifications.clear();
    await editor.runCommand('Terminal: Kill All Terminals');
    await terminal.open();
    await terminal.run('git -C shop add .');
    await told(/^index\.lock in shop is stale/, 60_000);
    await notifications.answer('is stale', 'Break Lock…');
    await modal.answer('Break Lock');
    await isFree();
  });

  await scenario('a lock in doubt that stops Git is announced with the doubt, and can be broken', async () => {
    // A Git that is younger than the lock may be its holder after a step of the clock.
    await editor.runCommand('Terminal: Kill All Terminals');
    await terminal.open();
    const ref = git.path('shop/.git/refs/heads/doubt.lock');
    writeFileSync(ref, '');
    await told(/^doubt\.lock in shop is stale/, 60_000);
    await notifications.clear();
    const younger = spawn('git', ['update-ref', '--stdin'], { cwd: git.path('shop'), env: git.env });
    try {
      await terminal.run('git -C shop branch doubt');
      await told(
        new RegExp(`^doubt\\.lock in shop is in the way, and we can't tell .* Process ${younger.pid} `),
        60_000,
      );
      await notifications.answer("can't tell", 'Break Lock…');
      await modal.answer('Break Lock');
      await isFree();
      assert.equal(existsSync(ref), false);
    } finally {
      younger.kill();
      rmSync(ref, { force: true });
    }
  });

  await scenario('a commit, a rebase and a branch switch bring no notification', async () => {
    await editor.runCommand('Terminal: Kill All Terminals');
    await terminal.open();
    await terminal.run(
      'cd shop && git switch -qc topic && git commit -qam one && git rebase -qf main && git switch -q main && sleep 3 && echo done$((1+1))',
    );
    await eventually(async () => assert.match(await terminal.text(), /done2/));
    assert.deepEqual(await notifications.read(), []);
  });

  await scenario('a waiting hg is told who holds the lock, and the locks of one crash come as one', async () => {
    const holder = await hg.pauseInEditor(notes);
    t.after(holder.kill);
    await eventually(async () => assert.equal((await editor.statusBar.read()).text, '2'));
    await terminal.run('cd ../notes; hg commit -m two');
    await told(new RegExp(`^wlock in notes is in use by .*pid ${holder.pid}`));
    await page.keyboard.press('Control+c');
    await eventually(async () => assert.match(await terminal.text(), /interrupted/));
    await holder.kill();
    await told(/^2 locks are stale: wlock in notes, store\/lock in notes/);
    await notifications.answer('are stale', 'Break Locks…');
    await modal.answer('Break Locks');
    await isFree();
  });
});
