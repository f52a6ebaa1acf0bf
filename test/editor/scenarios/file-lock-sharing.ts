// A day's work of two people with lockable files. bo starts with art/map.psd locked.
import assert from 'node:assert/strict';
import { eventually } from '../../support/editor';
import { writeFiles } from '../../support/scratch';

export async function sharing(window) {
  const { editor, scenario, view, shows, told, explorerRow, explorerAction, overwrite, repository, ada, bo } = window;
  const { page, modal, notifications } = editor;
  const held = async () => (await bo.locks()).map(({ path, owner }) => `${path} ${owner}`).sort();
  const badged = (row, pattern) =>
    eventually(async () => assert.match(await row.locator('.monaco-icon-label').getAttribute('aria-label'), pattern));
  const activeTab = page.locator('.tabs-container .tab.active');

  async function typeInto(name) {
    await explorerRow(name).dblclick();
    await activeTab.filter({ hasText: name }).waitFor();
    await page.locator('.editor-instance .view-line').first().click();
    await page.keyboard.type('x');
  }

  await scenario("another's file has a badge, and its first edit names them", async () => {
    await editor.runCommand('File: Focus on Files Explorer');
    await explorerRow('art').click();
    await badged(explorerRow('map.psd'), /Locked by bo/);
    await typeInto('map.psd');
    await badged(activeTab, /Locked by bo/);
    await told(/art\/map\.psd has been locked by bo for/);
    await editor.runCommand('File: Revert File');
    await typeInto('map.psd');
    await editor.runCommand('View: Revert and Close Editor');
  });

  await scenario('a pull is no edit, nor is a second edit news, but a free file brings an offer', async () => {
    overwrite(bo, 'art/two words.psd');
    await bo.git('commit', '-am', 'Paint');
    await bo.git('push');
    await ada.git('pull');
    overwrite(ada, 'art/é.psd');
    // Edits are looked into in order, so anything about the earlier ones would be on screen by now.
    await eventually(async () => assert.notDeepEqual(await notifications.read(), []));
    assert.deepEqual(
      (await notifications.read()).map(({ message }) => message.split('. ')[0]),
      ['Nobody has locked art/é.psd'],
    );
    await told(/Nobody has locked/, 'Lock File');
    await told(/Locked art\/é\.psd/);
    assert.deepEqual(await held(), ['art/map.psd bo', 'art/é.psd ada']);
    await badged(explorerRow('é.psd'), /Locked by you/);
  });

  await scenario('a folder is locked with a result for each file', async () => {
    await explorerAction('art', 'Lock File');
    assert.equal((await modal.read()).message, 'Lock 4 files?');
    await modal.answer('Lock Files');
    await told(/Locked 3 of 4 files\. art\/map\.psd is locked by bo/, 'Show Details');
    await page.locator('.editor-instance .view-line', { hasText: 'Locked art/two words.psd.' }).waitFor();
    assert.deepEqual(await held(), ['art/hero.psd ada', 'art/map.psd bo', 'art/two words.psd ada', 'art/é.psd ada']);
    assert.equal(ada.isWritable('art/hero.psd'), true);
  });

  await scenario('Unlock All Mine warns of work that is not pushed', async () => {
    await typeInto('hero.psd');
    await editor.runCommand('Lockkeeper: Unlock All Mine');
    const { detail } = await modal.read();
    assert.match(detail, /art\/hero\.psd: unsaved changes/);
    assert.match(detail, /art\/é\.psd: uncommitted changes/);
    await modal.answer('Unlock Only the Other 1 file');
    await told(/Unlocked art\/two words\.psd/);
    assert.deepEqual(await held(), ['art/hero.psd ada', 'art/map.psd bo', 'art/é.psd ada']);

    await editor.runCommand('View: Revert and Close Editor');
    await ada.git('commit', '-am', 'Paint');
    await explorerRow('hero.psd').click();
    await explorerRow('é.psd').click({ modifiers: ['Control'] });
    await explorerAction('é.psd', 'Unlock File');
    assert.match((await modal.read()).detail, /art\/é\.psd: commits that are not pushed/);
    await modal.answer('Unlock Anyway');
    await told(/Unlocked 2 files/);
    assert.deepEqual(await held(), ['art/map.psd bo']);
    assert.equal(ada.isWritable('art/hero.psd'), false);
  });

  await scenario('git lfs lock is noticed, and a file that is gone is marked', async () => {
    await window.showView();
    await repository.lock('bo', 'art/gone.psd');
    await ada.lfs('lock', 'art/hero.psd');
    await shows(/^Mine 1 file\nhero\.psd you · .*\nbo 2 files\ngone\.psd bo · .* · not on disk · art\nmap\.psd bo/);
    const drawn = (label) => getComputedStyle(label, '::after').content;
    await eventually(async () => assert.match(await activeTab.locator('.monaco-icon-label').evaluate(drawn), /✓/));
  });

  await scenario('a break spares a lock that was taken again after it was shown', async () => {
    await view.inlineAction('map.psd', 'Break File Lock…');
    assert.equal((await modal.read()).message, 'Break the lock of bo on art/map.psd?');
    await bo.lfs('unlock', 'art/map.psd');
    await bo.lfs('lock', 'art/map.psd');
    await modal.answer('Break Lock');
    await told(/art\/map\.psd.* locked anew, by bo/);
    assert.deepEqual(await held(), ['art/gone.psd bo', 'art/hero.psd ada', 'art/map.psd bo']);
  });

  await scenario('several rows are broken together', async () => {
    await view.click('gone.psd');
    await page.keyboard.press('Shift+ArrowDown');
    await view.contextAction('gone.psd', 'Break File Lock…');
    assert.equal((await modal.read()).message, 'Break the locks of bo on 2 files?');
    await modal.answer('Break Locks');
    await told(/Unlocked 2 files/);
    assert.deepEqual(await held(), ['art/hero.psd ada']);
    await shows(/^Mine 1 file\nhero\.psd [^\n]*$/);
  });

  await scenario('a file with unsaved changes that a teammate locks is told of with no further edit', async () => {
    await editor.runCommand('File: Focus on Files Explorer');
    await typeInto('two words.psd');
    await told(/Nobody has locked art\/two words\.psd/);
    await bo.lfs('lock', 'art/two words.psd');
    await window.refresh();
    await told(/art\/two words\.psd has been locked by bo/);
    await activeTab.click();
    await editor.runCommand('View: Revert and Close Editor');
    await window.showView();
  });

  await scenario("the person's own lock that was broken is told of, and one that they released is not", async () => {
    await ada.lfs('lock', 'art/é.psd');
    await shows(/^Mine 2 files/);
    await ada.lfs('unlock', 'art/é.psd');
    await shows(/^Mine 1 file/);
    await bo.lfs('unlock', '--force', 'art/hero.psd');
    await window.refresh();
    await eventually(async () => assert.notDeepEqual(await notifications.read(), []));
    assert.equal((await notifications.read()).length, 1);
    await told(/Your lock on art\/hero\.psd was broken/, 'Lock File');
    await told(/Locked art\/hero\.psd/);
  });

  await scenario('a first edit asks the server about a file that is not lockable', async () => {
    await repository.lock('bo', 'notes.txt');
    writeFiles(ada.folder, { 'notes.txt': 'one\n' });
    await told(/notes\.txt has been locked by bo/);
  });
}
