import assert from 'node:assert/strict';
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { plantLock } from '../../support/brz';
import { eventually } from '../../support/editor';

const now = () => Math.floor(Date.now() / 1000);

export async function showing(scenario, { editor, view, trunk, texts, shows, isEmpty, told }) {
  const lockOf = (part) => join(trunk, '.bzr', part, 'lock');
  const free = (...parts) => parts.forEach((part) => rmSync(join(lockOf(part), 'held'), { recursive: true }));
  const age = async () => (await texts()).find((text) => text.startsWith('branch/lock'));

  await scenario('long facts fit the side bar, and the age ticks without closing a hover', async () => {
    const user = 'Bartholomew Example <bartholomew@example.test>';
    plantLock(lockOf('branch'), { user, hostname: 'build-07.eu-west.internal.example.test', start_time: now() - 52 });
    await shows(/^pid 4242 Barthol\S+ on build-07$/);
    assert.deepEqual(
      (await view.rows()).filter((row) => row.truncated),
      [],
    );
    const before = await age();
    const hover = await view.hover('pid 4242');
    assert.ok((await hover.innerText()).includes(user));
    await eventually(async () => assert.notEqual(await age(), before), 70_000);
    assert.ok(await hover.isVisible());
  });

  await scenario('Copy Details and Notify When Released', async () => {
    await view.contextAction('branch/lock', 'Copy Details');
    await eventually(async () => assert.match(await editor.clipboard(), /branch lock: .*trunk[^]*Pid: +4242/));
    await view.inlineAction('branch/lock', 'Notify When Released');
    await editor.page.locator('.statusbar-item', { hasText: 'You will be told' }).waitFor();
    plantLock(lockOf('branch'), { pid: 77 });
    await shows('pid 77 Bo on box9');
    assert.deepEqual(await editor.notifications.read(), []);
    free('branch');
    await told(/The branch lock of trunk has been released/);
  });

  await scenario('faulty records and a clock that runs ahead are said', async () => {
    plantLock(lockOf('branch'), { start_time: now() + 7530 });
    plantLock(lockOf('checkout'), '');
    plantLock(lockOf('repository'), '\0\0\0\0');
    await shows(
      "branch/lock can't tell · clock 2h ahead",
      'holder record is empty',
      /^repository\/lock can't tell/,
      'holder record is corrupt',
    );
    rmSync(join(lockOf('checkout'), 'held/info'));
    await shows('holder record is missing');
    free('branch', 'checkout', 'repository');
    await isEmpty();
  });

  await scenario("a holder's name stays inert in the tooltip, the picker, the modal and the notification", async () => {
    const user = 'x $(zap) [fix](command:lockkeeper.showLog) **b**';
    const isInert = async (locator) => {
      await eventually(async () => assert.ok((await locator.textContent()).replaceAll('\u2060', '').includes(user)));
      assert.equal(await locator.locator('.codicon-zap, a:text-is("fix")').count(), 0);
    };
    plantLock(lockOf('branch'), { user });
    plantLock(lockOf('checkout'));
    await shows('trunk 2 locks');
    await isInert(await view.hover('branch/lock'));
    await editor.runCommand('Lockkeeper: Break Lock…');
    await isInert(editor.page.locator('.quick-input-list'));
    await editor.quickInput.pick('Branch lock of trunk');
    await isInert(editor.page.locator('.monaco-dialog-box'));
    await editor.modal.answer('Break Lock');
    await isInert(editor.page.locator('.notifications-toasts'));
    free('checkout');
    await isEmpty();
  });

  await scenario('a place that cannot be read is a row with its cause and Retry', async () => {
    const marker = join(trunk, '.bzr/branch-format');
    const format = readFileSync(marker);
    writeFileSync(marker, 'Future-format-99\n');
    await shows('trunk could not be read', 'Retry');
    assert.match((await texts()).join(' '), /Future-format-99/);
    assert.equal(await view.welcome(), '');
    const { text, kind } = await editor.statusBar.read();
    assert.deepEqual([text, kind], ['?', 'warning']);
    await view.click('Retry');
    assert.deepEqual((await told(/Future-format-99/)).severity, 'warning');
    writeFileSync(marker, format);
    await view.titleAction('Refresh');
    await isEmpty();
  });

  await scenario('Reveal selects the tree in the Explorer', async () => {
    plantLock(lockOf('branch'));
    await view.contextAction('branch/lock', 'Reveal');
    await editor.page.locator('.explorer-folders-view .monaco-list-row.selected', { hasText: 'trunk' }).waitFor();
    free('branch');
    await editor.runCommand('Lockkeeper: Show Locks');
    await isEmpty();
  });

  await scenario('the empty view leads to the walkthrough, whose buttons work', async () => {
    const { page } = editor;
    await page.locator('.welcome-view-content').getByText('Get started').click();
    const steps = page.locator('.getting-started-step');
    await steps.filter({ hasText: 'Break a stale lock' }).click();
    await steps.getByText('Break Lock…').click();
    await told(/^No locks are held/);
    await editor.runCommand('View: Close Editor');
  });
}
