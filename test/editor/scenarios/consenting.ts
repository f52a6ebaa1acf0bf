import assert from 'node:assert/strict';
import { existsSync, rmSync } from 'node:fs';
import { setTimeout as delay } from 'node:timers/promises';
import { plantLock } from '../../support/brz';
import { eventually } from '../../support/editor';

export async function consenting(
  scenario,
  { at, editor, view, locations, relays, smart, standIns, shows, lacks, userSettings },
) {
  const { modal, page, quickInput } = editor;
  const nothingWasReached = () =>
    assert.deepEqual([Object.values(relays).map((relay) => relay.connections), standIns.started()], [[0, 0, 0, 0], []]);
  const told = (pattern) =>
    eventually(async () => assert.match(JSON.stringify(await editor.notifications.read()), pattern));

  await scenario('Restricted Mode shows local locks, and contacts no server', async () => {
    await eventually(async () => assert.equal((await editor.statusBar.read())?.text, 'index.lock stale +2'), 60_000);
    await editor.statusBar.click();
    await shows(/^pid 1 [^]*^master Restricted Mode/m);
    await shows(/^index\.lock [^]*^pid 99 /m);
    for (const name of ['over-ssh', 'over-sftp']) await shows(new RegExp(`^${name} Restricted Mode`, 'm'));
    await editor.runCommand('Lockkeeper: Refresh');
    await editor.runCommand('Lockkeeper: Allow Host…');
    await quickInput.pick('over-sftp');
    await told(/not contacted in Restricted Mode/);
    await editor.notifications.clear();
    await locations.click('upstream parent location');
    await told(/not contacted in Restricted Mode/);
    nothingWasReached();
  });

  await scenario('nor does any command there start a program', async () => {
    async function run(command, place) {
      await editor.runCommand(`Lockkeeper: ${command}`);
      await quickInput.pick(place);
    }
    await run('Notify When Released', 'Index lock of app');
    await page.getByText('You will be told').first().waitFor();
    rmSync(at('work/lures/app/.git/index.lock'));
    await lacks(/^index\.lock /m);
    await run('Hold Lock', 'light');
    await run('Check Repository', 'light');
    await run('Pack Repository with brz', 'bound-ssh');
    // The log has every refusal, where VS Code may hold back notifications that come in a burst.
    await eventually(async () => {
      const refusals = (await editor.readLog()).match(/not \w+(?= in Restricted Mode)/g);
      assert.deepEqual(refusals.sort(), [...Array(4).fill('not contacted'), 'not run']);
    });
    nothingWasReached();
  });

  await scenario('trust takes effect with no reload, and is not consent', async () => {
    await view.click('Manage Workspace Trust');
    await page
      .locator('.workspace-trust-editor')
      .getByRole('button', { name: /^Trust(,|$)/ })
      .first()
      .click();
    await shows(/^master not contacted/m);
    await shows(/^listed not contacted/m, locations);
    await page.keyboard.press('Escape');
    await view.click('Allow…');
    assert.equal((await modal.read()).message, 'Allow connections to 127.0.0.1?');
    await modal.answer('Cancel');
    await editor.runCommand('Lockkeeper: Refresh');
    await delay(300);
    nothingWasReached();
  });

  await scenario("one consent opens the bound branch and the workspace's location", async () => {
    await view.click('Allow…');
    await modal.answer('Allow');
    await shows(new RegExp(`^master 1 lock · 127.0.0.1:${relays.master.port}$[^]*^pid 2 `, 'm'));
    await shows(/^listed no locks/m, locations);
    assert.equal(relays.upstream.connections, 0);
  });

  await scenario(
    "the same files now start ssh, so the stand-ins do record, but never with the workspace's settings",
    async () => {
      await eventually(() =>
        assert.match(standIns.started().join('\n'), new RegExp(`^ssh .* -p ${relays.ssh.port} `, 'm')),
      );
      assert.doesNotMatch(standIns.started().join('\n'), /named-by-workspace/);
      rmSync(at('work/lures'), { recursive: true });
      await lacks(/^over-|^pid 99 /m);
    },
  );

  await scenario('a parent location is one click away', async () => {
    await locations.click('upstream parent location');
    await shows(/^upstream 1 lock/m, locations);
    await shows(/^pid 3 /m);
    assert.deepEqual(JSON.parse(userSettings())['lockkeeper.locations'], [smart.url('upstream', relays.upstream.port)]);
  });

  await scenario('a muted server delays no other row, and shows when it was last seen', async () => {
    relays.master.muted = true;
    plantLock(at('smart/listed/.bzr/branch/lock'), { pid: 4 });
    await editor.updateSettings({ 'lockkeeper.pollSeconds': 1, 'lockkeeper.timeoutSeconds': 6 });
    await shows(/^pid 4 /m);
    rmSync(at('smart/listed/.bzr/branch/lock/held'), { recursive: true });
    await lacks(/^pid 4 /m);
    await shows(/^pid 2 [^]*^master no answer[^]*^last seen /m);
    await shows(/^branch\/lock can't tell · \d+d · last seen /m);
  });

  await scenario('revoking a host ends the polling there, but not of what the person added', async () => {
    relays.master.muted = false;
    await view.click('Retry');
    await lacks(/no answer/);
    await editor.runCommand('Lockkeeper: Revoke Allowed Host');
    await shows(/^listed not contacted[^]*^master not contacted|^master not contacted[^]*^listed not contacted/m);
    await delay(300);
    const received = ({ bytesDown }) => bytesDown;
    const [before, polled] = [[relays.master, relays.listed].map(received), relays.upstream.bytesDown];
    await delay(2000);
    assert.deepEqual([relays.master, relays.listed].map(received), before);
    await eventually(() => assert.ok(relays.upstream.bytesDown > polled));
  });

  await scenario('a hold that an outage keeps from being released is still ours afterwards', async () => {
    const lock = at('smart/upstream/.bzr/branch/lock');
    rmSync(`${lock}/held`, { recursive: true });
    await editor.runCommand('Lockkeeper: Hold Lock');
    await editor.quickInput.pick('upstream');
    await shows(/^branch\/lock held by you/m);
    relays.upstream.refusing = true;
    relays.upstream.drop();
    await editor.runCommand('Lockkeeper: Release Lock');
    await editor.notifications.answer('This window still holds a lock', 'Show Log');
    await shows(/^upstream no answer/m);
    // Its own row, and those of the two hosts that were revoked.
    assert.match((await editor.statusBar.read()).ariaLabel, /\b3 places could not be read/);
    await editor.page.keyboard.press('Control+j');
    relays.upstream.refusing = false;
    await editor.runCommand('Lockkeeper: Release Lock');
    await eventually(() => assert.ok(!existsSync(`${lock}/held`)));
    await lacks(/held by you|no answer/);
    plantLock(lock, { pid: 3 });
  });

  await scenario('Remove Location takes each out of the settings that have it', async () => {
    await locations.inlineAction('upstream', 'Remove Location');
    // The two rows change places, and a click that was aimed before that would land on the wrong one.
    await shows(/^listed .*\nupstream parent location/, locations);
    await locations.inlineAction('listed', 'Remove Location');
    await shows(/^upstream parent location[^\n]*$/, locations);
    assert.doesNotMatch(userSettings(), /lockkeeper.locations/);
    assert.ok(existsSync(at('smart/upstream/.bzr/branch/lock/held')));
  });
}
