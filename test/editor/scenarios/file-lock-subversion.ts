// The same views and commands on a Subversion working copy.
import assert from 'node:assert/strict';
import { eventually } from '../../support/editor';
import { saveLogin, startSvnTeam } from '../../support/servers/svn';

export function lockingInSubversion({
  editor,
  scenario,
  view,
  shows,
  told,
  refresh,
  showView,
  overwrite,
  explorerRow,
  explorerAction,
  trust,
  home,
}) {
  return scenario('in Subversion: see, warn, lock with a comment, lose and break', async () => {
    const { server, member, held, stop } = await startSvnTeam('svn', ['hero.psd', 'map.psd']);
    const [ada, bo] = [member('ada'), member('bo')];
    saveLogin(home, server.url, 'ada');
    bo.svn('lock', 'map.psd', '-m', '$(bug) **Rivers**');
    await editor.open(ada.folder);
    await trust();
    await shows(/^bo 1 file\nmap\.psd bo · (<1|\d+)m · “.*Rivers\*\*”$/);
    assert.equal(await editor.page.locator('.part.sidebar .codicon-bug').count(), 0);

    await editor.runCommand('File: Focus on Files Explorer');
    const badge = explorerRow('map.psd').locator('.monaco-icon-label');
    await eventually(async () => assert.match(await badge.getAttribute('aria-label'), /Locked by bo.*Rivers/));
    overwrite(ada, 'map.psd');
    await told(/map\.psd has been locked by bo.*Rivers/);
    overwrite(ada, 'hero.psd');
    await told(/Nobody has locked hero\.psd/);

    await explorerAction('hero.psd', 'Lock File with Comment…');
    await editor.page.locator('.quick-input-title', { hasText: 'Lock hero.psd' }).waitFor();
    await editor.page.keyboard.type('New armour');
    await editor.page.keyboard.press('Enter');
    await told(/Locked hero\.psd/);
    await showView();
    await shows(/^Mine 1 file\nhero\.psd you · .* · “New armour”/);

    bo.svn('lock', '--force', 'hero.psd');
    await refresh();
    await shows(/^No longer mine 1 file\nhero\.psd stolen by bo\nbo 2 files/);
    await told(/Your lock on hero\.psd was broken.* bo has hero\.psd now/);

    await view.contextAction('map.psd', 'Break File Lock…');
    assert.equal((await editor.modal.read()).message, 'Break the lock of bo on map.psd?');
    await editor.modal.answer('Break Lock');
    await told(/Unlocked map\.psd/);
    assert.deepEqual(held(), { 'trunk/hero.psd': 'bo' });
    await stop();
  });
}
