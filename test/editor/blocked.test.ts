// A person who is blocked, in a real editor with its own Git turned on.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { cpSync, existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { test } from 'node:test';
import { editorVersion, eventually, startEditor } from '../support/editor';
import { terminalSettings } from '../support/editor/terminal';
import { createGit } from '../support/git';
import { createHg } from '../support/hg';
import { needs } from '../support/programs';
import { createSvn } from '../support/svn';

test(`being blocked in VS Code ${editorVersion}`, needs('chromium', 'git', 'hg', 'svn'), async (t) => {
  const git = createGit();
  const hg = createHg(git.folder);
  git.init('shop');
  git.init('blog');
  const notes = await hg.init('notes');
  const svn = createSvn(undefined, git.folder);
  const game = svn.checkout('game');
  const lock = git.path('shop/.git/index.lock');
  writeFileSync(lock, '');
  // Too deep for VS Code's Git to open.
  for (let number = 0; number < 13; number++) cpSync(git.path('shop'), git.path(`old/${number}`), { recursive: true });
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
  let marks = 0;
  async function runAndSettle(...lines: string[]): Promise<void> {
    for (const line of [...lines, `sleep 3; echo quiet$((${++marks}))`]) await terminal.run(line);
    await eventually(async () => assert.match(await terminal.text(), new RegExp(`quiet${marks}`)));
  }
  async function isQuietAfter(...lines: string[]): Promise<void> {
    await runAndSettle(...lines);
    assert.deepEqual(await notifications.read(), []);
  }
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

  await scenario('the stale locks that are there at the start come in one notice', async () => {
    await told(/^14 locks are stale/, 60_000);
    await told(/stale/);
    for (const each of [lock, git.path('old')]) rmSync(each, { recursive: true });
    await isFree();
  });

  await scenario('a stale lock goes in two clicks', async () => {
    writeFileSync(lock, '');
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
    await notifications.answer('is in use', 'Notify When Released');
    await terminal.follow('Unable to create', 'Show who holds this lock');
    await told(/is in use/);
    await notifications.answer('is in use', 'Show Terminal');
    await eventually(async () => assert.match(await terminal.text(), /forgotten2/));
    await editor.runCommand('Lockkeeper: Stop Holder…');
    assert.match((await modal.read()).message, /^Stop git \(pid \d+\)/);
    await modal.answer('Stop');
    await told(/has ended, and index\.lock in shop is released/);
    await told(/^The .* has been released/);
    assert.equal(existsSync(lock), false);
  });

  await scenario('a stale lock is named at each failure of Git or of a script, and not for a typo', async () => {
    writeFileSync(lock, '');
    await told(/^index\.lock in shop is stale/, 60_000);
    await notifications.clear();
    await editor.runCommand('Terminal: Kill All Terminals');
    await terminal.open();
    await isQuietAfter('cd shop', 'git comit');
    for (const line of ['git add .', `sh -c 'git add .'`]) {
      await notifications.clear();
      await terminal.run(line);
      await told(/^index\.lock in shop is stale/, 60_000);
    }
    // A notice that is still on screen is not doubled.
    await runAndSettle('git add .');
    await told(/stale/);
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

  await scenario('a conflict and a failing test bring no notice, but a switch during the conflict does', async () => {
    git.commit('shop');
    git.run('shop', 'switch', 'topic');
    git.commit('shop');
    await isQuietAfter('git commit -q --allow-empty -m two', `sh -c 'exit 1'`, 'git rebase -q main');
    await terminal.run('git switch main');
    await told(/^Git failed in shop.*rebase-merge shows.*--continue"\.$/);
    git.run('shop', 'rebase', '--abort');
  });

  await scenario('damage is named each time, for readers too, and a lock that stops nothing is not', async () => {
    const [ref, index, old] = ['refs/heads/topic', 'index', 'refs/heads/old.lock'].map((path) =>
      git.path('shop/.git', path),
    );
    writeFileSync(old, '');
    await told(/^old\.lock in shop is stale/, 60_000);
    for (const [file, line, cause] of [
      [ref, 'git commit -m three', /The ref refs\/heads\/topic/],
      [ref, 'git log', /The ref refs\/heads\/topic/],
      [index, 'git status', /\.git\/index /],
    ] as const) {
      await notifications.clear();
      const sound = readFileSync(file);
      writeFileSync(file, sound.subarray(0, 20));
      await terminal.run(line);
      await told(cause);
      await told(/in shop/);
      writeFileSync(file, sound);
    }
    rmSync(old);
    await isFree();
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

  await scenario('a failing svn is told who holds the working copy, and after a crash it is cleaned up', async () => {
    const holder = await svn.pauseInEditor(game);
    t.after(holder.kill);
    await eventually(async () => assert.equal((await editor.statusBar.read()).text, 'working-copy lock in use'));
    await terminal.run('svn update ../game');
    await told(/^working-copy lock in game is in use by "svn commit/);
    await notifications.clear();
    await holder.kill();
    await told(/^working-copy lock in game is stale/);
    await editor.statusBar.click();
    await eventually(async () => {
      const rows = (await editor.tree().rows()).map(({ label, description }) => `${label} ${description}`);
      assert.match(rows.join('\n'), /^working-copy lock stale/m);
    });
    await notifications.answer('is stale', 'Break Lock…');
    assert.match((await modal.read()).detail, /Breaking runs "svn cleanup"/);
    await modal.answer('Break Lock');
    await isFree();
    assert.match(svn.run(['status', '-q'], game), /^M +notes\.txt\n$/);
  });

  await scenario('hg is told of an abandoned transaction', async () => {
    writeFileSync(git.path('notes/.hg/store/journal'), '');
    await terminal.run('hg commit -Am three');
    await told(/^Mercurial failed in notes.*unfinished transaction/);
  });
});
