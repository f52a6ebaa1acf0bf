import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { eventually } from '../../support/editor';
import { createHg, PAUSE, startPaused } from '../../support/hg';
import { keepOpen } from '../../support/open-file';
import { writeFiles } from '../../support/scratch';

export async function createGitAndHg(brz) {
  const hg = createHg(brz.folder);
  const app = writeFiles(join(brz.folder, 'app'), { 'notes.txt': 'one\n' });
  writeFiles(brz.home, { '.gitconfig': '[user]\nname = Ada\nemail = ada@example.test\n' });
  const inApp = { cwd: app, env: { ...brz.env, GIT_CONFIG_NOSYSTEM: '1', GIT_EDITOR: PAUSE } };
  const git = (...args) => promisify(execFile)('git', args, inApp);
  const firmware = await hg.init('firmware');
  for (const step of ['init', 'add .', 'commit -m first']) await git(...step.split(' '));
  return { app, firmware, git, hg, inApp };
}

export async function threeSystems(t, { app, brz, editor, firmware, git, hg, inApp, trunk }) {
  const view = editor.tree();
  const showsLocks = (...wanted) =>
    eventually(async () => {
      const rows = (await view.rows()).filter(({ label }) => label.endsWith('lock'));
      assert.deepEqual(
        rows.map(({ label, description }) => `${label} ${description.replace(/ · <?\d+[mhd]$/, '')}`).sort(),
        wanted.sort(),
      );
    });
  const statusIs = (...wanted) =>
    eventually(async () => {
      const { text, kind } = await editor.statusBar.read();
      assert.deepEqual([text, kind], wanted);
    });
  const others = ['branch/lock in use', 'store/lock in use', 'wlock in use'];
  await editor.runCommand('Lockkeeper: Show Locks');
  await statusIs('0', 'standard');

  await t.test('short Git locks cause no flicker and no notice', async () => {
    const item = editor.page.locator('.statusbar-item[id^="lockkeeper.lockkeeper"]');
    const seen = await item.evaluateHandle((element) => {
      const texts = [element.textContent.trim()];
      new MutationObserver(() => texts.push(element.textContent.trim())).observe(element, {
        subtree: true,
        childList: true,
        characterData: true,
      });
      return texts;
    });
    for (let count = 0; count < 40; count++) {
      writeFiles(app, { 'notes.txt': `${count}\n` });
      await git('commit', '-a', '-m', `change ${count}`);
      await sleep(25);
    }
    // Long enough for a lock that was wrongly kept to be drawn.
    await sleep(1000);
    assert.deepEqual([...new Set(await seen.jsonValue())], ['0']);
    assert.deepEqual(await editor.notifications.read(), []);
  });

  writeFiles(app, { 'notes.txt': 'waiting for a message\n' });
  const starting = [startPaused('git', ['commit', '-a'], inApp), hg.pauseInEditor(firmware), brz.hold('branch', trunk)];
  // Each by itself: one that outlived a failure of another would keep the test from ending.
  const holders = await Promise.all(starting.map((start) => start.then((holder) => (t.after(holder.kill), holder))));

  await t.test("the locks of all three are alive, and Git's tooltip says what it blocks", async () => {
    await showsLocks('index.lock in use', ...others);
    await statusIs('4', 'standard');
    const labels = (await view.rows()).map(({ label }) => label);
    for (const { pid } of holders) assert.ok(labels.includes(`pid ${pid}`), `No pid ${pid} among ${labels}`);
    // The lock may have been read before Git started its editor, and the next read redraws the row.
    await eventually(async () => {
      const tooltip = (await (await view.hover('index.lock')).innerText({ timeout: 5000 })).replace(/\s+/g, ' ');
      assert.match(tooltip, /likely holder.*Blocks: Add, commit.*Command: git commit -a/);
      assert.match(tooltip, /Waiting for: its editor.*Started by: node/);
    }, 60_000);
  });

  await t.test(
    'a killed git turns the status bar to a warning, a break asks again if the lock came into use, and then git commits',
    async () => {
      await holders[0].kill();
      await statusIs('index.lock stale +3', 'warning');
      await showsLocks('index.lock stale', ...others);
      await eventually(async () => {
        const row = (await view.rows()).find(({ label }) => label === `pid ${holders[0].pid}`);
        assert.match(row?.description ?? '', /^was git commit/);
      });
      await assert.rejects(git('commit', '-a', '-m', 'blocked'), /index\.lock': File exists/);

      const asks = {
        'Break Lock': () => view.inlineAction('index.lock', 'Break Lock…'),
        'Break All': () => editor.runCommand('Lockkeeper: Break All Stale Locks…'),
      };
      for (const [name, ask] of Object.entries(asks)) {
        await ask();
        await editor.modal.read();
        const user = await keepOpen(join(app, '.git/index.lock'));
        t.after(user.close);
        await editor.modal.answer('Break Lock');
        const { detail } = await editor.modal.read();
        assert.match(detail, new RegExp(`not broken, because it is in use now[^]*Pid: ${user.pid}\\b`), name);
        await editor.modal.answer('Keep Lock');
        assert.ok(existsSync(join(app, '.git/index.lock')), name);
        await user.close();
        await showsLocks('index.lock stale', ...others);
      }

      await view.inlineAction('index.lock', 'Break Lock…');
      assert.equal((await editor.modal.read()).message, 'Break the index lock of app?');
      await editor.modal.answer('Break Lock');
      await showsLocks(...others);
      await statusIs('3', 'standard');
      assert.ok(!existsSync(join(app, '.git/index.lock')));
      await git('commit', '-a', '-m', 'free again');
    },
  );
}
