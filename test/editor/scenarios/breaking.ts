import assert from 'node:assert/strict';
import { existsSync, readFileSync, rmSync } from 'node:fs';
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
    await shows('trunk 1 lock', 'Branch lock alive', `by ${brzUser}`, `pid ${holder.pid} running`);
    assert.equal((await editor.statusBar.read()).kind, 'standard');
    await holder.kill();
    await shows('Branch lock dead', `pid ${holder.pid} not running`);
    await eventually(async () => {
      const { text, kind } = await editor.statusBar.read();
      assert.deepEqual([text, kind, await view.badge('Lockkeeper')], ['1', 'warning', '1']);
    });

    await editor.runCommand('Lockkeeper: Break Lock…');
    const { message, detail, buttons } = await modal.read();
    assert.equal(message, 'Break the branch lock of trunk?');
    for (const fact of [brzUser, hostname(), `Pid: ${holder.pid}`, 'no longer runs'])
      assert.ok(detail.includes(fact), detail);
    assert.doesNotMatch(detail, /Warning/);
    assert.deepEqual(buttons.sort(), ['Break Lock', 'Cancel']);
    await modal.answer('Cancel');

    await view.inlineAction('Branch lock', 'Break Lock…');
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
      await view.contextAction('Branch lock alive', 'Break Lock…');
      assert.match((await modal.read()).detail, /Warning: the holder is still running[^]*Command: .*python3/);
      await modal.answer('Break Lock');
      assert.match((await modal.read()).message, /Break its lock anyway/);
      assert.ok(existsSync(held));
      await modal.answer(lastAnswer);
    }
    await isEmpty();
    await holder.kill();
  });

  await scenario('a holder that arrives while the modal is open keeps its lock', async () => {
    plantLock(branchLock);
    await view.inlineAction('Branch lock unknown', 'Break Lock…');
    assert.match((await modal.read()).detail, /Warning: the holder may still be running[^]*Bo <bo@example.test>/);
    rmSync(held, { recursive: true });
    const holder = await hold('branch', trunk);
    await modal.answer('Break Lock');
    assert.equal((await told(/changed hands/)).severity, 'warning');
    await shows(`pid ${holder.pid} running`);
    assert.deepEqual(await holder.release(), [0, null]);
    await isEmpty();
  });

  await scenario('Break All Dead Locks breaks only what it listed', async () => {
    const holder = await hold('tree', trunk);
    await holder.kill();
    const foreignLock = join(trunk, '.bzr/repository/lock');
    plantLock(foreignLock);
    await shows('Tree lock dead', 'Branch lock dead', 'Repository lock unknown');
    await view.titleAction('Break All Dead Locks…');
    const { message, detail } = await modal.read();
    assert.match(message, /Break 2 locks/);
    assert.match(detail, /branch lock of .*trunk[^]*tree lock of .*trunk/);
    assert.doesNotMatch(detail, /repository lock/);
    // Just as dead, but not the lock that was listed.
    plantLock(branchLock, { hostname: hostname(), user: brzUser, pid: holder.pid });
    await modal.answer('Break Locks');
    await told(/Broke 1 of 2 locks.*changed hands/);
    assert.ok(!existsSync(join(trunk, '.bzr/checkout/lock/held')));
    for (const kept of [held, join(foreignLock, 'held')]) rmSync(kept, { recursive: true });
    await isEmpty();
  });
}
