import assert from 'node:assert/strict';
import { chmodSync, existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { plantLock } from '../../support/brz';
import { eventually } from '../../support/editor';
import { writeFiles } from '../../support/scratch';

/** Every password here starts with MARKER. */
export async function signingIn(scenario, { at, brz, editor, view, locations, ftp, shows, lacks, userSettings }) {
  const { modal, notifications, page, quickInput } = editor;
  const held = at('ftp/team/trunk/.bzr/branch/lock/held');
  const isPrompting = () => page.locator('.quick-input-widget', { hasText: 'Lockkeeper: Sign In' }).isVisible();

  const click = (title) => page.locator('.codelens-decoration a:visible', { hasText: title }).first().click();
  const says = (text) => page.locator('.editor-instance .view-line', { hasText: text }).first().waitFor();
  const told = (pattern) =>
    eventually(async () =>
      assert.match((await notifications.read()).map(({ message }) => message).join('\n'), new RegExp(pattern, 'm')),
    );

  async function add(url) {
    await editor.runCommand('Lockkeeper: Add Location…');
    await quickInput.answer(url, 'URL or path');
  }

  async function remove(name) {
    await locations.inlineAction(name, 'Remove Location');
    await lacks(new RegExp(`^${name} `, 'm'), locations);
  }

  await scenario('Add Location explains an alias that it cannot open', async () => {
    await add('lp:project');
    await eventually(async () => assert.match((await quickInput.read()).message, /Launchpad alias/));
    await quickInput.cancel();
  });

  await scenario("a cancelled sign-in adds nothing, and quotes no other server's section", async () => {
    const conf = '.config/breezy/authentication.conf';
    writeFiles(brz.home, { [conf]: '[other]\nscheme=sftp\nhost=other.example.test\nuser=zed\n' });
    await add(ftp.url('team', 'ada'));
    await eventually(async () => assert.ok(await isPrompting()));
    await quickInput.cancel();
    await told(/^The location was not added\..*needs the password of ada\.(?!.*scheme=sftp)/);
    assert.doesNotMatch(userSettings(), /team/);
    rmSync(join(brz.home, conf));
  });

  await scenario('a password is asked for once, saved, and breaks a lock after a reload', async () => {
    await (await brz.hold('branch', at('ftp/team/trunk'))).kill();
    await add(ftp.url('team', 'ada'));
    await quickInput.answer('MARKER-ada', 'Password of ada');
    await notifications.answer('Save the password of ada', 'Save');
    await shows(/^team 1 lock/m, locations);
    await editor.runCommand('Lockkeeper: Forget Credential…');
    assert.match((await modal.read()).message, /ada/);
    await modal.answer('Cancel');

    await editor.reload();
    await shows(/^trunk 1 lock · 127.0.0.1/m);
    await editor.runCommand('Lockkeeper: Break Lock…');
    await quickInput.pick('Branch lock of trunk');
    assert.match((await modal.read()).detail, /Ada/);
    await modal.answer('Break Lock');
    await shows(/^team no locks/m, locations);
    assert.deepEqual([existsSync(held), await isPrompting()], [false, false]);
    await brz.commit(at('ftp/team/trunk'));
  });

  await scenario('a path that the server does not have is not added', async () => {
    await add(ftp.url('taem', 'ada'));
    await told(/taem does not exist, so it was not added/);
    assert.doesNotMatch(userSettings(), /taem/);
  });

  await scenario('Check Repository on a folder checks each repository in it', async () => {
    const broken = await brz.init('ftp/team/broken');
    writeFileSync(join(broken, '.bzr/repository/pack-names'), '');
    await locations.contextAction(/^team /, 'Check Repository');
    await says(/^1\sof\s2\splaces\sin\sthis\sfolder\sneed/);
    await click('Show Report');
    await says(/pack-names\sis\sempty/);
    assert.doesNotMatch(await page.locator('.editor-instance .view-lines').innerText(), /--verify/);
    rmSync(broken, { recursive: true });
    await editor.runCommand('View: Close All Editors');
  });

  await scenario('damage that Verify found on a server outlasts Check Again and a reload', async () => {
    const packs = at('ftp/team/trunk/.bzr/repository/packs');
    const pack = `${packs}/${readdirSync(packs)[0]}`;
    const whole = readFileSync(pack);
    chmodSync(pack, 0o644);
    writeFileSync(pack, Buffer.from(whole).fill(0, 100, 110));
    await editor.runCommand('Lockkeeper: Check Repository');
    await quickInput.pick('trunk');
    await says(/^No\sdamage\swas\sfound\.\sNot\sexamined:\sthe\spacks/);
    await click('Verify the History');
    await says(/^This\srepository\sis\sdamaged/);
    await editor.reload();
    await shows(/^team no locks/m, locations);
    await editor.runCommand('Lockkeeper: Check Repository');
    await quickInput.pick('trunk');
    await says(/^This\srepository\sis\sdamaged/);
    writeFileSync(pack, whole);
    await click('Check Again');
    await says(/committed\swork\sis\sall\sright/);
    await editor.runCommand('View: Close All Editors');
  });

  await scenario('a hold on a server is released when the window reloads', async () => {
    await editor.runCommand('Lockkeeper: Hold Lock');
    await quickInput.pick('trunk');
    await shows(/held by you/);
    assert.ok(existsSync(held));
    await editor.reload();
    await eventually(() => assert.ok(!existsSync(held)));
    await shows(/^team no locks/m, locations);
    await remove('team');
  });

  await scenario('polling never prompts or repeats a rejected password, and the row says Sign in', async () => {
    const before = ftp.commands('USER bo').length;
    await editor.updateSettings({ 'lockkeeper.locations': [ftp.url('team', 'bo:MARKER-wrong')] });
    await shows(/^team Sign in/m);
    await delay(2500);
    assert.deepEqual([ftp.commands('USER bo').length - before, await isPrompting()], [1, false]);
    assert.doesNotMatch(JSON.stringify([await view.rows(), await locations.rows()]), /MARKER/);
    await view.click((row) => row.label === 'Sign in');
    await eventually(async () => assert.ok(await isPrompting()));
    await quickInput.cancel();
    await told(/needs the password of bo/);
    await locations.click(/^team Sign in/);
    await quickInput.answer('MARKER-bo', 'Password of bo');
    await shows(/^team no locks/m, locations);
    await remove('team');
  });

  await scenario('a password typed in a URL is offered for saving, and a read-only lock cannot be broken', async () => {
    plantLock(at('ftp/team/trunk/.bzr/branch/lock'));
    await add(`readonly+${ftp.url('team/trunk', 'cy:MARKER-cy')}`);
    await notifications.answer('Save the password of cy', 'Not Now');
    await shows(/^branch\/lock .* · read-only$/m);
    assert.match(await (await view.hover(/read-only$/)).innerText(), /read-only/);
    await view.click(/read-only$/);
    await page.keyboard.press('Shift+F10');
    await page.locator('.monaco-menu .action-item.disabled', { hasText: 'Break Lock…' }).waitFor();
    await page.keyboard.press('Escape');
    await editor.runCommand('Lockkeeper: Back Up Repository');
    await quickInput.pick('trunk');
    await told(/no backup can be put there\. Back it up to another place\.$/);
    await notifications.answer('no backup can be put there', 'Back Up To…');
    await eventually(async () => assert.match((await quickInput.read()).title, /^Back Up trunk To/));
    await quickInput.cancel();
    assert.match(userSettings(), /readonly\+ftp:\/\/cy@/);
    assert.doesNotMatch(userSettings() + (await editor.readLog()), /MARKER/);
  });
}
