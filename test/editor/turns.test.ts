// Git commands take turns in a real editor's terminals. The offer comes once, so this needs a profile of its own.
import assert from 'node:assert/strict';
import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { startCli } from '../support/cli';
import { editorVersion, eventually, startEditor } from '../support/editor';
import { terminalSettings } from '../support/editor/terminal';
import { createGit } from '../support/git';
import { needs } from '../support/programs';

test(`taking turns in VS Code ${editorVersion}`, needs('chromium', 'git'), async (t) => {
  const git = createGit();
  const shop = git.init('shop');
  // A start-up file that puts the real Git first.
  writeFileSync(join(git.env.HOME, '.bashrc'), 'PATH=/usr/bin:$PATH\n');
  const editor = await startEditor({
    workspace: shop,
    env: git.env,
    settings: { ...terminalSettings, 'lockkeeper.notifyWhenBlocked': true },
  });
  t.after(editor.close);
  const { notifications, terminal } = editor;
  const told = async (): Promise<string> => (await notifications.read()).map(({ message }) => message).join('\n');
  const printed = (pattern: RegExp): Promise<void> =>
    eventually(async () => assert.match(await terminal.text(), pattern));
  const rows = async (): Promise<string> =>
    (await editor.tree().rows()).map(({ label, description }) => `${label}: ${description}`).join('\n');
  const subject = (): string => git.run('shop', 'log', '-1', '--format=%s').trim();
  await editor.runCommand('Lockkeeper: Show Locks');

  await t.test('two live Gits that collide bring the offer, once', async () => {
    const holder = await git.pauseInEditor('shop');
    t.after(holder.kill);
    await terminal.open();
    await terminal.run('git add .');
    await notifications.answer('Two Git commands ran at once', 'No Thanks');
    await notifications.clear();
    await terminal.run('git add .');
    await eventually(async () => assert.match(await told(), /is in use/));
    await editor.runCommand('Terminal: Kill All Terminals');
    assert.doesNotMatch(await told(), /Two Git commands/);
    await holder.kill();
    rmSync(join(shop, '.git/index.lock'));
  });

  /** Has the turn from outside the editor, until it is told to end. */
  async function hold(): Promise<() => Promise<unknown>> {
    const held = startCli(['hold', '.', '--', 'cat'], { env: git.env, folder: shop });
    const end = (): Promise<unknown> => (held.child.stdin.end(), held.result);
    t.after(end);
    held.type('held\n');
    await held.waitFor(/held/);
    return end;
  }

  await t.test('once it is on, a command waits, is shown, and then runs', async () => {
    await editor.runCommand('Lockkeeper: Make Git Commands Take Turns');
    await eventually(async () => assert.match(await told(), /now take turns/));
    await terminal.open();
    const end = await hold();
    await terminal.run('git commit -qam queued');
    await eventually(async () =>
      assert.match(await rows(), /^Has the turn: .*cat · shop\nWaits: git commit -qam queued$/),
    );
    assert.notEqual(subject(), 'queued');
    await end();
    await eventually(async () => assert.deepEqual([subject(), await rows()], ['queued', '']));
  });

  await t.test('a terminal still takes turns after a reload, and has plain Git once it is off', async () => {
    await editor.reload();
    await hold();
    await eventually(async () => assert.equal((await editor.statusBar.read())?.text, '0'), 60_000);
    // A restored terminal shows its old text before it takes keys.
    await eventually(async () => {
      await terminal.run('echo back-$((1 + 1))');
      await eventually(async () => assert.match(await terminal.text(), /back-2/), 3000);
    }, 60_000);
    await terminal.run('until [ -r "$LOCKKEEPER_TURNS" ]; do sleep 0.1; done; git commit --allow-empty -m reloaded');
    await printed(/reloaded[^]*Waiting for/);
    await editor.runCommand('Lockkeeper: Stop Making Git Commands Take Turns');
    await eventually(async () => assert.equal(subject(), 'reloaded'));
    await terminal.run('git commit -q --allow-empty -m plain');
    await eventually(async () => assert.equal(subject(), 'plain'));
  });
});
