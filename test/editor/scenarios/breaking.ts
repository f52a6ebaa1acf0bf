import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { cpSync, existsSync, readFileSync, rmSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { brzUser, plantLock } from '../../support/brz';
import { eventually } from '../../support/editor';

export async function breaking(scenario, { brz, editor, view, trunk, shows, isEmpty, told, hold }) {
  const { modal } = editor;
  const branchLock = join(trunk, '.bzr/branch/lock');
  const held = join(branchLock, 'held');

  await scenario('a lock appears, its holder dies, Cancel keeps it, Break frees it, and brz commits', async () => {
    const holder = await hold('branch', trunk);
    await shows('trunk 1 lock', /^branch\/lock in use · <?\d+[mhd]/, RegExp(`^pid ${holder.pid} Ada on \\S+$`));
    assert.equal((await editor.statusBar.read()).kind, 'standard');
    await holder.kill();
    await shows(/^branch\/lock stale · <?\d+[mhd]/, RegExp(`^pid ${holder.pid} Ada on \\S+$`));
    await eventually(async () => {
      const { text, kind } = await editor.statusBar.read();
      assert.deepEqual([text, kind, await view.badge('Lockkeeper')], ['branch/lock stale', 'warning', '1']);
    });

    await editor.runCommand('Lockkeeper: Break Lock…');
    const { message, detail, buttons } = await modal.read();
    assert.equal(message, 'Break the branch lock of trunk?');
    for (const fact of [brzUser, hostname(), `Pid: ${holder.pid}`, 'no longer runs'])
      assert.ok(detail.includes(fact), detail);
    assert.doesNotMatch(detail, /Warning/);
    assert.deepEqual(buttons.sort(), ['Break Lock', 'Cancel', 'Keep Lock']);
    await modal.answer('Cancel');

    await view.inlineAction('branch/lock', 'Break Lock…');
    await modal.read();
    const nonce = /nonce: (\w+)/.exec(readFileSync(join(held, 'info'), 'utf8'))[1];
    await modal.answer('Break Lock');
    await told(/^Broke /);
    await isEmpty();
    assert.equal(await view.badge('Lockkeeper'), '');
    await brz.commit(trunk);
    await eventually(async () => assert.match(await editor.readLog(), new RegExp(`Broke .*${nonce}`)));
  });

  await scenario('a live holder takes two confirmations', async () => {
    const holder = await hold('branch', trunk);
    for (const lastAnswer of ['Cancel', 'Break Lock Anyway']) {
      await view.contextAction(/^branch\/lock in use · <?\d+[mhd]/, 'Break Lock…');
      assert.match((await modal.read()).detail, /Warning: the holder is still running[^]*Command: .*python3/);
      await modal.answer('Break Lock');
      assert.match((await modal.read()).message, /Break its lock anyway/);
      assert.ok(existsSync(held));
      await modal.answer(lastAnswer);
    }
    await isEmpty();
    await holder.kill();
  });

  await scenario('by keyboard alone, Enter keeps a lock, and only its own button breaks it', async () => {
    const { keyboard } = editor.page;
    async function ask() {
      // From outside the view, so that the test sees the command arrive. Arriving later, it would close the menu.
      await editor.page.locator('.monaco-dialog-box').waitFor({ state: 'hidden' });
      await editor.page.locator('.part.statusbar').focus();
      await editor.runCommand('Lockkeeper: Show Locks');
      await eventually(async () => {
        for (const key of ['Home', 'ArrowDown']) await keyboard.press(key);
        assert.match(await editor.focused(), /^branch lock of trunk/);
      });
      await keyboard.press('Shift+F10');
      await editor.page.locator('.monaco-menu').waitFor();
      await editor.moveFocusTo('Break Lock…', 'ArrowDown');
      await keyboard.press('Enter');
      await modal.read();
    }
    plantLock(branchLock);
    await shows(/^branch\/lock can't tell · <?\d+[mhd]/);
    await ask();
    assert.equal(await editor.focused(), 'Keep Lock');
    await keyboard.press('Enter');
    await ask();
    assert.ok(existsSync(held));
    await editor.moveFocusTo('Break Lock', 'Tab');
    await keyboard.press('Enter');
    await isEmpty();
  });

  await scenario('a holder that arrives while the modal is open keeps its lock', async () => {
    plantLock(branchLock);
    await view.inlineAction(/^branch\/lock can't tell · <?\d+[mhd]/, 'Break Lock…');
    assert.match((await modal.read()).detail, /Warning: the holder may still be running[^]*Bo <bo@example.test>/);
    rmSync(held, { recursive: true });
    const holder = await hold('branch', trunk);
    await modal.answer('Break Lock');
    assert.equal((await told(/changed hands/)).severity, 'warning');
    await shows(RegExp(`^pid ${holder.pid} Ada on \\S+$`));
    assert.deepEqual(await holder.release(), [0, null]);
    await isEmpty();
  });

  await scenario('Break All Stale Locks breaks only what it listed', async () => {
    const holder = await hold('tree', trunk);
    await holder.kill();
    const foreignLock = join(trunk, '.bzr/repository/lock');
    plantLock(foreignLock);
    await shows(
      /^checkout\/lock stale · <?\d+[mhd]/,
      /^branch\/lock stale · <?\d+[mhd]/,
      /^repository\/lock can't tell · <?\d+[mhd]/,
    );
    await view.titleAction('Break All Stale Locks…');
    const { message, detail } = await modal.read();
    assert.match(message, /Break 2 stale locks/);
    assert.match(detail, /branch lock of .*trunk[^]*tree lock of .*trunk/);
    assert.doesNotMatch(detail, /• repository lock/);
    assert.match(detail, /Left out \(can't tell\): repository lock of trunk/);
    // Just as dead, but not the lock that was listed.
    plantLock(branchLock, { hostname: hostname(), user: brzUser, pid: holder.pid });
    await modal.answer('Break Locks');
    await told(/Broke 1 of 2 locks.*changed hands/);
    assert.ok(!existsSync(join(trunk, '.bzr/checkout/lock/held')));
    for (const kept of [held, join(foreignLock, 'held')]) rmSync(kept, { recursive: true });
    await isEmpty();
  });

  await scenario('the keys act on the selection, and a lock in use is left out by name', async () => {
    const { keyboard } = editor.page;
    const holder = await hold('branch', trunk);
    for (const part of ['checkout', 'repository']) plantLock(join(trunk, '.bzr', part, 'lock'));
    await shows('trunk 3 locks', /^branch\/lock in use/);
    await view.click('branch/lock');
    await keyboard.press('End');
    await keyboard.press('Control+c');
    await eventually(async () => assert.match(await editor.clipboard(), /^bazaar repository lock/));
    await keyboard.press('Control+a');
    await keyboard.press('Control+c');
    await eventually(async () => assert.equal((await editor.clipboard()).match(/^bazaar /gm).length, 3));
    await keyboard.press('Delete');
    const { message, detail } = await modal.read();
    assert.equal(message, 'Break 2 locks?');
    assert.match(detail, /tree lock of .*can't tell[^]*Warning: 2 locks[^]*Left out \(in use\): branch lock of trunk/);
    await modal.answer('Break Locks');
    await shows('trunk 1 lock');
    assert.deepEqual(await holder.release(), [0, null]);
    await isEmpty();
  });

  await scenario('many locks get a row each, and their dialog and notice stay short', async () => {
    const { pid } = spawnSync('true');
    const branches = Array.from({ length: 13 }, (_, index) => join(brz.folder, `shared/feature/copy-${index}`));
    const plant = (branch) => plantLock(join(branch, '.bzr/branch/lock'), { hostname: hostname(), user: brzUser, pid });
    for (const branch of branches) {
      cpSync(join(brz.folder, 'shared/feature/.bzr'), join(branch, '.bzr'), { recursive: true });
      plant(branch);
    }
    await shows('shared 13 locks, 13 stale', RegExp(`^branch/lock stale · \\d+d · copy-0 · ${pid} Ada@\\S+$`));
    assert.equal((await view.rows()).length, 14);
    await view.titleAction('Break All Stale Locks…');
    assert.match((await modal.read()).detail, /^(• branch lock of feature\/copy-\d+: .*\n){8}…and 5 more/);
    branches.slice(0, 5).forEach(plant);
    await modal.answer('Break Locks');
    await told(
      /^Broke 8 of 13 locks\.( Did not break \S+: it has changed hands[^:]*){2}Read the log, which has 3 more/,
    );
    await editor.page.keyboard.press('Control+j');
    for (const branch of branches) rmSync(branch, { recursive: true });
    await isEmpty();
  });
}
