// File locks in the real editor, against a real Gitea and svnserve. ada sits at the editor, and bo works beside her.
import assert from 'node:assert/strict';
import { chmodSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { editorVersion, eventually, startEditor } from '../support/editor';
import { needs } from '../support/programs';
import { scratchFolder, writeFiles } from '../support/scratch';
import { needsGitea, passwordOf, startGitea } from '../support/servers/gitea';
import { guarding, startLockServer } from './scenarios/file-lock-guards';
import { sharing } from './scenarios/file-lock-sharing';
import { lockingInSubversion } from './scenarios/file-lock-subversion';

/** One HOME for both of ada's clones, since the editor has only one. */
async function createTeam(gitea) {
  const home = scratchFolder();
  const clones = {};
  for (const over of ['ssh', 'http']) {
    const repository = await gitea.createRepository();
    const [ada, bo] = await Promise.all([repository.clone('ada', { over, home }), repository.clone('bo', { over })]);
    clones[over] = { repository, ada, bo };
  }
  const { env } = clones.http.ada;
  // Extensions get the environment of a login shell, which sets PATH anew.
  writeFiles(home, { '.profile': `export PATH='${env.PATH}'\n` });
  return { ...clones, env };
}

function helpersOf(editor) {
  const { page, notifications } = editor;
  const view = editor.tree('Locked Files');
  const text = async () => (await view.rows()).map((row) => `${row.label} ${row.description}`.trim()).join('\n');
  const explorerRow = (name) => page.locator(`.explorer-folders-view .monaco-list-row[aria-label="${name}"]`);
  return {
    view,
    text,
    explorerRow,
    shows: (pattern) => eventually(async () => assert.match(await text(), pattern)),
    showView: () => editor.runCommand('Lockkeeper: Focus on Locked Files View'),
    refresh: () => editor.runCommand('Lockkeeper: Refresh File Locks'),

    /** Waits for a notification, and then clears them all unless a button is to be pressed. */
    async told(pattern, button = undefined) {
      const messages = async () => (await notifications.read()).map(({ message }) => message);
      await eventually(async () => assert.match((await messages()).join('\n'), pattern));
      await (button ? notifications.answer(pattern, button) : notifications.clear());
    },

    async explorerAction(name, action) {
      await explorerRow(name).click({ button: 'right' });
      await page.locator('.monaco-menu .action-label').getByText(action, { exact: true }).hover();
      await page.keyboard.press('Enter');
    },

    /** As another program would, which makes the file writable first. */
    overwrite({ folder }, path) {
      chmodSync(join(folder, path), 0o644);
      writeFileSync(join(folder, path), `Painted at ${performance.now()}\n`);
    },
  };
}

test(`file locks in VS Code ${editorVersion}`, { ...needsGitea(), ...needs('chromium', 'git', 'svn') }, async (t) => {
  const [gitea, fake] = await Promise.all([startGitea(), startLockServer()]);
  t.after(() => Promise.all([gitea.stop(), fake.stop()]));
  const team = await createTeam(gitea);
  await team.http.bo.lfs('lock', 'art/map.psd');
  // Both clones are opened through links, in a folder that is trusted once for both.
  const links = scratchFolder();
  for (const over of ['http', 'ssh']) symlinkSync(team[over].ada.folder, join(links, over));
  const requestsBefore = await gitea.requests();

  const editor = await startEditor({
    workspace: join(links, 'http'),
    env: team.env,
    trusted: false,
    settings: { 'lockkeeper.files.pollSeconds': 3600, 'files.autoSave': 'off', 'git.enabled': true },
    viewport: { width: 1280, height: 1400 },
  });
  t.after(editor.close);
  let hasFailed = false;
  const scenario = (name, run) =>
    t.test(name, { skip: hasFailed && 'an earlier step failed' }, async () => {
      hasFailed = true;
      await run();
      hasFailed = false;
    });
  const window = { editor, gitea, fake, scenario, ...helpersOf(editor) };
  const { page, modal } = editor;

  async function trust() {
    await editor.runCommand('Workspaces: Manage Workspace Trust');
    const buttons = page.locator('.workspace-trust-editor').getByRole('button', { name: /^Trust(,|$)/ });
    await buttons.first().click();
    await window.showView();
    await editor.runCommand('View: Close All Editors');
  }

  await scenario('Restricted Mode makes no request, and trust needs no reload', async () => {
    // The padlock shows that the repository has been found.
    await page.locator('.statusbar-item[id^="lockkeeper"] .codicon-unlock').waitFor();
    await editor.runCommand('File: Focus on Files Explorer');
    await window.explorerRow('art').waitFor();
    assert.deepEqual(await gitea.requests(), requestsBefore);
    await trust();
    await window.shows(/^bo 1 file\nmap\.psd bo · (<1|\d+)m · art$/);
    assert.match(await page.locator('.part.sidebar').innerText(), /Heard from the server at \d/);
    assert.match(await editor.tree('Locks').welcome(), /No locks are held/);
    assert.ok((await editor.tree('Locks').height()) > (await window.view.height()));
  });
  await sharing({ ...window, ...team.http });
  await guarding({ ...window, ...team.http });

  await scenario('over SSH: see, warn, lock, unlock and break', async () => {
    const { ada, bo } = team.ssh;
    const held = async () => (await bo.locks()).map(({ path, owner }) => `${path} ${owner}`).sort();
    await bo.lfs('lock', 'art/map.psd');
    await editor.open(join(links, 'ssh'));
    await trust();
    await window.shows(/^bo 1 file\nmap\.psd bo/);
    window.overwrite(ada, 'art/map.psd');
    await window.told(/art\/map\.psd has been locked by bo/);

    await window.view.titleAction('Lock File');
    await editor.quickInput.pick('art/hero.psd');
    await page.keyboard.press('Enter');
    await window.told(/Locked art\/hero\.psd/);
    assert.deepEqual(await held(), ['art/hero.psd ada', 'art/map.psd bo']);
    await window.view.inlineAction('hero.psd', 'Unlock File');
    await window.told(/Unlocked art\/hero\.psd/);
    assert.deepEqual(await held(), ['art/map.psd bo']);

    await window.shows(/^bo 1 file/);
    await window.view.contextAction(/^bo /, 'Break File Lock…');
    assert.equal((await modal.read()).message, 'Break the lock of bo on art/map.psd?');
    await modal.answer('Break Lock');
    await window.shows(/^No files are locked$/);
    assert.deepEqual(await held(), []);
  });

  await scenario('a repository that is cloned inside the workspace gets rows of its own', async () => {
    team.http.ada.storePassword(passwordOf('ada'));
    await team.ssh.ada.git('clone', team.http.repository.remotes.http, 'inner');
    await window.shows(/No files are locked\ninner Heard from the server at .*\nMine 1 file\nhero\.psd you/);
  });

  await lockingInSubversion({ ...window, trust, home: team.env.HOME });
});
