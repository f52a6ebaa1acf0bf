import assert from 'node:assert/strict';
import { existsSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { refusedSteps } from '../../support/brz';
import { eventually } from '../../support/editor';
import { scratchFolder } from '../../support/scratch';

export async function holding(scenario, { brz, editor, view, trunk, shows, isEmpty, told }) {
  const held = join(trunk, '.bzr/branch/lock/held');
  const anyHeld = () =>
    ['branch', 'checkout', 'repository'].some((part) => existsSync(join(trunk, '.bzr', part, 'lock/held')));

  async function holdTrunk() {
    await editor.runCommand('Lockkeeper: Hold Lock');
    await editor.quickInput.pick('trunk');
    await told(/You hold trunk/);
    await shows(/^branch\/lock held by you · <?\d+[mhd]/);
  }

  await scenario('Hold Lock keeps brz out until Release', async () => {
    await holdTrunk();
    const attempt = 'lockdir.LockDir(transport.get_transport(sys.argv[1]), ".bzr/branch/lock").attempt_lock()';
    await assert.rejects(brz.script(attempt, trunk), /LockContention/);
    const actions = await view.contextActions('branch/lock');
    assert.ok(actions.includes('Release Lock') && !actions.includes('Break Lock…'), String(actions));
    await view.inlineAction('branch/lock', 'Release Lock');
    await isEmpty();
    await brz.commit(trunk);
  });

  await scenario("a hold with the master has that branch too, and the tree's dirstate is ours", async () => {
    const master = await brz.init('master');
    await brz.run(['bind', master], trunk);
    await editor.runCommand('Lockkeeper: Hold with Master Branch');
    await editor.quickInput.pick('trunk');
    await told(/You hold trunk and its master/);
    await shows(/dirstate held by you/);
    const actions = await view.contextActions('dirstate');
    assert.ok(actions.includes('Release Lock') && !actions.includes('Stop Holder…'), String(actions));
    assert.deepEqual(await refusedSteps(brz, master, ['tag v1']), ['tag v1']);
    await editor.runCommand('Lockkeeper: Release Lock');
    await isEmpty();
    await brz.run(['unbind'], trunk);
  });

  await scenario('a hold that someone breaks is reported', async () => {
    await holdTrunk();
    rmSync(held, { recursive: true });
    await told(/Someone broke the branch lock of trunk/);
    await editor.runCommand('Lockkeeper: Release Lock');
    await isEmpty();
  });

  await scenario('a hold is released when the window closes', async () => {
    await holdTrunk();
    assert.ok(existsSync(held));
    await editor.open(scratchFolder());
    await eventually(() => assert.ok(!anyHeld()));
  });

  await scenario('a folder with no repository says so, and has no status-bar item', async () => {
    await editor.runCommand('Lockkeeper: Show Locks');
    await eventually(async () => assert.match(await view.welcome(), /No repository was found/));
    assert.equal(await editor.statusBar.read(), undefined);
  });
}
