// The installed .vsix and a second extension in a real editor. Every password here starts with MARKER.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { chmodSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { editorVersion, eventually, startEditor } from '../support/editor';
import { terminalSettings } from '../support/editor/terminal';
import { needs } from '../support/programs';
import { scratchFolder, writeFiles } from '../support/scratch';
import { gitLogins } from './scenarios/git-logins';

const encoded = Buffer.from('MARKER-base64').toString('base64');
const secrets = new RegExp(`MARKER|${encoded}`);
const soundFile = `[work]\nscheme=https\nhost=work.example.test\nuser=ann\npassword=MARKER-plain
[coded]\nhost=coded.example.test\nuser=bo\npassword=${encoded}\npassword_encoding=base64
[vault]\nhost=vault.example.test\nuser=cy\npassword=item-7\npassword_encoding=sample
[api]\nhost=api.example.test\ntoken=MARKER-token\n`;
/** Each line, with the problem that belongs on it. */
const faultyLines = [
  ['user=stray', 'outside-section'],
  ['[a]'],
  ['host=a.example.test'],
  ['user=ann'],
  ['password=MARKER#cut', 'cut-by-hash', 'permissions'],
  ['[b]'],
  ['scheme=sftp', 'scheme'],
  ['user=bo'],
  ['password=MARKER,list', 'comma-list'],
  ['[c]'],
  ['scheme=ssh'],
  ['user=cy'],
  ['password=MARKER-ssh', 'ssh-password'],
  ['[d]'],
  ['port=http', 'port'],
  ['user=di'],
  ['password_encoding=rot13', 'unknown-encoding'],
  ['[e]', 'shadowed'],
  ['host=a.example.test'],
  ['user=ann'],
];

test(`credentials in VS Code ${editorVersion}`, needs('chromium', 'git'), async (t) => {
  const home = writeFiles(scratchFolder(), { '.netrc': 'machine old.example.test login dee password MARKER-netrc\n' });
  const [conf, netrc] = [join(home, '.config/breezy/authentication.conf'), join(home, '.netrc')];
  chmodSync(netrc, 0o600);
  const workspace = writeFiles(scratchFolder(), {
    'own.conf': '[redirected]\nuser=eve\n',
    'own.netrc': 'default login eve\n',
  });
  const redirects = {
    'lockkeeper.authenticationConf': join(workspace, 'own.conf'),
    'lockkeeper.netrc': join(workspace, 'own.netrc'),
  };
  writeFiles(workspace, { '.vscode/settings.json': JSON.stringify(redirects) });
  execFileSync('git', ['init', '--quiet', workspace]);
  const editor = await startEditor({
    workspace,
    env: { HOME: home },
    extensions: [join(__dirname, '../support/editor/sample-store')],
    settings: { ...terminalSettings, 'files.autoSave': 'off', 'lockkeeper.notifyWhenBlocked': true },
    viewport: { width: 1280, height: 1400 },
  });
  t.after(editor.close);
  const { page, quickInput } = editor;
  const view = editor.tree('Credentials');
  const seen = [];
  const texts = async () => (await view.rows()).map(({ label, description }) => `${label} ${description}`).join('\n');
  const shows = (pattern) => eventually(async () => assert.match(await texts(), pattern));
  const showsLine = (line) => page.locator('.statusbar-item', { hasText: `Ln ${line}, Col 1` }).waitFor();
  const modeOf = (path) => statSync(path).mode & 0o777;

  /** Explains a URL, and gives the page as it is copied to the clipboard. */
  async function explain(url) {
    await editor.runCommand('Lockkeeper: Explain Credentials for URL…');
    await quickInput.answer(url, 'URL of the server');
    const { hostname } = new URL(url);
    await page.locator('.editor-instance .view-line', { hasText: hostname }).first().click();
    return eventually(async () => {
      for (const key of ['Control+a', 'Control+c']) await page.keyboard.press(key);
      const text = await editor.clipboard();
      assert.ok(text.split('\n')[0].includes(hostname) && text.includes('No server was contacted'), text);
      seen.push(text, await page.title(), await editor.notifications.read());
      return text;
    });
  }

  async function report() {
    const path = join(home, 'report.json');
    rmSync(path, { force: true });
    await editor.runCommand('Sample: Write Report');
    const written = await eventually(() => JSON.parse(readFileSync(path, 'utf8')));
    seen.push(written.diagnostics);
    return written;
  }

  const marks = (path, expected) =>
    eventually(async () => {
      const shown = (await report()).diagnostics.filter((each) => each.path === path);
      assert.deepEqual(shown.map(({ line, code }) => `${line} ${code}`).sort(), expected.sort());
    });

  await t.test('the view starts collapsed, and ignores the paths that a workspace sets', async () => {
    await editor.runCommand('Lockkeeper: Show Locks');
    await page.locator('.pane-header[aria-expanded="false"]', { hasText: 'Credentials' }).click();
    // VS Code draws only the rows that fit, so this view gets all the room.
    await page.locator('.part.sidebar .pane-header .title', { hasText: 'Locks' }).click();
    await shows(
      /^authentication.conf ~\/.config\/breezy\/authentication.conf\nDoes not exist.*\nSecretStorage.*\nNothing is saved.*\nnetrc ~\/.netrc\nold.example.test dee.*\nsample /,
    );
  });

  await t.test('the file is created private, and an edit on disk shows with no reload', async () => {
    await view.titleAction('Open authentication.conf');
    await shows(/No entries/);
    assert.equal(modeOf(conf), 0o600);
    assert.match(readFileSync(conf, 'utf8'), /^(#.*\n)+$/);
    writeFileSync(conf, soundFile);
    await shows(/work ann · https:\/\/work.example.test\ncoded bo/);
    await page.locator('.view-line', { hasText: '[coded]' }).waitFor();
    await view.click('coded');
    await showsLine(6);
  });

  await t.test('a saved credential survives a reload', async () => {
    await editor.runCommand('Lockkeeper: Save Credential…');
    await quickInput.answer('https://saved.example.test:8443/trunk', 'URL of the server');
    await quickInput.answer('flo', 'User name for');
    await eventually(async () => assert.equal((await quickInput.read()).password, true));
    await quickInput.answer('MARKER-saved', 'Password of flo');
    await shows(/flo https:\/\/saved.example.test:8443/);
    await editor.reload();
    await shows(/flo https:\/\/saved.example.test:8443/);
    assert.match(
      await explain('https://saved.example.test:8443/x'),
      /User: +flo\n +Password: +\*+\n +Source: +SecretStorage/,
    );
  });

  await t.test("a row's password can be changed, and its URL copied", async () => {
    await view.inlineAction('saved.example.test', 'Change Password…');
    await quickInput.answer('MARKER-changed', 'New password of flo');
    await page.locator('.statusbar-item', { hasText: 'Saved the password of flo' }).waitFor();
    await view.contextAction('work ann', 'Copy URL');
    await eventually(async () => assert.equal(await editor.clipboard(), 'https://work.example.test'));
    await view.inlineAction('coded', 'Edit in File');
    await showsLine(6);
  });

  await t.test('Explain names each source, and masks its secret', async () => {
    for (const [url, expected] of [
      ['https://gus:MARKER-url@typed.example.test/', /User: +gus\n +Password: +\*+\n +Source: +url/],
      ['https://work.example.test/', /User: +ann\n +Password: +\*+\n[^]*plain store/],
      ['ftp://coded.example.test/', /User: +bo\n +Password: +\*+\n[^]*base64 store/],
      ['https://api.example.test/', /Token: +\*+\n/],
      ['ftp://old.example.test/', /User: +dee\n +Password: +\*+\n +Source: +netrc/],
      ['https://vault.example.test/', /User: +cy\n +Password: +\*+\n[^]*through the sample store/],
      ['https://plugin.example.test/', /User: +pat\n +Password: +\*+\n +Source: +sample/],
      ['https://failing.example.test/', /Password: +none found[^]*sample store failed/],
    ])
      assert.match(await explain(url), expected);
    await editor.runCommand('Lockkeeper: Explain Credentials for URL…');
    await quickInput.answer('https://gus:12/MARKER@typed.example.test/', 'URL of the server');
    await eventually(async () => assert.match((await quickInput.read()).message, /^This URL can be read in two ways/));
    seen.push((await quickInput.read()).message);
    await quickInput.cancel();
  });

  await t.test("a plugin takes no existing name, and is given no other store's secret", async () => {
    const { refusals, reachable } = await report();
    assert.deepEqual(refusals, Array(5).fill('already-exists'));
    assert.match(reachable, /item-7/);
    assert.doesNotMatch(reachable, secrets);
    await editor.runCommand('Sample: Unregister Store');
    await eventually(async () => assert.doesNotMatch(await texts(), /^sample /m));
    await shows(/Line 15 This password_encoding is unknown/);
  });

  await t.test('tooltips describe entries, and a saved credential can be forgotten', async () => {
    for (const row of ['work', 'coded', 'api', 'old.example.test', 'saved.example.test']) {
      // A redraw closes a tooltip, and only a new visit opens it again.
      await eventually(async () => {
        seen.push(await (await view.hover(row)).innerText());
        assert.ok(seen.at(-1).includes(row), seen.at(-1));
      });
    }
    seen.push(await view.rows());
    await view.inlineAction('saved.example.test', 'Forget Credential…');
    seen.push(await editor.modal.read());
    await editor.modal.answer('Forget');
    await shows(/Nothing is saved/);
    assert.match(await explain('https://flo@saved.example.test:8443/'), /Password: +none found/);
  });

  await t.test('problems are on their lines, follow unsaved text, and permissions have a fix', async () => {
    writeFileSync(conf, faultyLines.map(([text]) => `${text}\r\n`).join(''));
    chmodSync(conf, 0o644);
    await editor.runCommand('Lockkeeper: Open authentication.conf');
    const expected = faultyLines.flatMap(([, ...codes], index) => codes.map((code) => `${index + 1} ${code}`));
    await marks(conf, expected);
    await shows(/^a ann · a.example.test\nb not used · bo[^]*^d not used · di.*\ne not used · ann/m);
    await view.click(/Line 5 Other users/);
    await showsLine(5);
    seen.push(await view.rows());
    await page.locator('.view-line', { hasText: '#cut' }).click();
    // The click starts the editor's own search for fixes, which cancels ours if the extension host is slow.
    await eventually(async () => {
      const fixes = page.locator('.action-widget', { hasText: 'Make this file private' });
      if (!(await fixes.isVisible())) await page.keyboard.press('Control+.');
      await fixes.waitFor({ timeout: 5000 });
    });
    await page.keyboard.press('Enter');
    await eventually(() => assert.equal(modeOf(conf), 0o600));
    await page.keyboard.press('Control+End');
    await page.keyboard.insertText('verify_certificates=perhaps');
    await marks(conf, [...expected.filter((mark) => mark !== '5 permissions'), '21 not-boolean']);
    assert.doesNotMatch(readFileSync(conf, 'utf8'), /perhaps/);
  });

  await t.test('netrc errors are on their lines', async () => {
    await view.click('old.example.test');
    await page.locator('.view-line', { hasText: 'login' }).click();
    await page.keyboard.press('Control+End');
    await page.keyboard.insertText('machine new.example.test\nMARKER-stray word');
    // The entry on line 2 has no login, and the word on line 3 is no keyword.
    await marks(netrc, ['2 syntax', '3 syntax']);
    seen.push(await view.rows());
  });

  await t.test("the machine's own setting moves a file", async () => {
    writeFiles(home, { 'moved.conf': '[moved]\nuser=hal\n' });
    writeFiles(editor.profile.userData, {
      'Machine/settings.json': JSON.stringify({ 'lockkeeper.authenticationConf': '~/moved.conf' }),
    });
    await shows(/authentication.conf ~\/moved.conf\nmoved hal/);
  });

  await gitLogins(t, { editor, view, home, workspace, shows, showsLine, explain, seen });

  await t.test('no password was shown, copied or logged', async () => {
    assert.doesNotMatch(JSON.stringify([seen, await editor.notifications.read()]), secrets);
    assert.match(await editor.readLog(), /Activated/);
    const logs = join(editor.profile.userData, 'logs');
    for (const path of readdirSync(logs, { recursive: true }).map((name) => join(logs, name))) {
      if (statSync(path).isFile()) assert.doesNotMatch(readFileSync(path, 'utf8'), secrets, path);
    }
  });
});
