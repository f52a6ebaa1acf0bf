import assert from 'node:assert/strict';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { plantLock } from '../../support/brz';
import { editorVersion, eventually } from '../../support/editor';

export async function opening(scenario, { brz, editor, trunk, texts, isEmpty }) {
  await scenario('the status bar is quiet when all is free', async () => {
    await eventually(async () => assert.equal((await editor.statusBar.read())?.text, '0'), 60_000);
    assert.equal((await editor.statusBar.read()).kind, 'standard');
  });

  await scenario('a click on it opens the view and gives it the keys, and each lock has its own holder', async () => {
    const locks = [
      join(trunk, '.bzr/branch/lock'),
      join(trunk, '.bzr/checkout/lock'),
      join(brz.folder, 'shared/.bzr/repository/lock'),
    ];
    locks.forEach((lock, index) => plantLock(lock, { pid: index + 1 }));
    await eventually(async () => assert.equal((await editor.statusBar.read()).text, '3'));
    await editor.statusBar.click();
    await eventually(async () =>
      assert.deepEqual(
        (await texts())
          .filter((text) => /lock|pid/.test(text))
          .map((text) => text.replace(/ can't tell · \d+d$| Bo on box9$/, '')),
        [
          'trunk 2 locks',
          'branch/lock',
          'pid 1',
          'checkout/lock',
          'pid 2',
          'shared 1 lock',
          'repository/lock',
          'pid 3',
        ],
      ),
    );
    try {
      await eventually(async () => {
        await editor.page.keyboard.press('Home');
        assert.match(await editor.focused(), /^trunk 2 locks/);
      });
    } finally {
      for (const lock of locks) rmSync(join(lock, 'held'), { recursive: true });
    }
    await isEmpty();
  });

  await scenario(
    "the extension's page has the README's picture, where the editor shows one that is not on the web",
    async () => {
      await editor.runCommand('Extensions: Show Enabled Extensions');
      await editor.page
        .locator('.extension-list-item .name', { hasText: /^Lockkeeper$/ })
        .first()
        .click();
      const shownIn = (frame) =>
        frame
          .locator('body > p > img[alt*="Lock"]')
          .evaluateAll((pictures) => pictures.map(({ naturalWidth }) => naturalWidth > 1000))
          .catch(() => []);
      await eventually(async () => {
        const shown = (await Promise.all(editor.page.frames().map(shownIn))).flat();
        // 1.139 removes every address but an http: or https: one, and shows the picture's text.
        assert.deepEqual(shown, [editorVersion === '1.100']);
      }, 60_000);
      await editor.runCommand('View: Close Editor');
      await editor.runCommand('Lockkeeper: Show Locks');
    },
  );
}
