import assert from 'node:assert/strict';
import { readdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { eventually } from './eventually';
import { quickInput } from './quick-input';
import { roomForToasts } from './toast-pace';

const loadTimeoutMs = 90_000;

/** What concerns the window as a whole. */
export function workbench(page, profile) {
  const palette = quickInput(page);

  async function load(navigate) {
    await Promise.all([page.waitForEvent('load', { timeout: loadTimeoutMs }), navigate()]);
    // The workbench leaves this mark once it has restored its views and takes input.
    const isRestored = () => performance.getEntriesByName('code/didStartWorkbench').length > 0;
    await page.waitForFunction(isRestored, undefined, { timeout: loadTimeoutMs });
    await page.locator('.part.statusbar').waitFor();
  }

  /** Runs a command by its whole title in the palette, such as "Lockkeeper: Refresh". */
  async function runCommand(title) {
    await roomForToasts(page);
    let attempts = 0;
    // An open palette never learns of commands that arrive later, so each attempt opens it again.
    await eventually(async () => {
      if (await palette.input.isVisible()) await palette.cancel();
      await page.keyboard.press('F1');
      await palette.input.fill(`>${title}`, { timeout: 500 + 1000 * attempts++ });
      await palette.pick(title, 600 + 200 * attempts);
    });
  }

  /** Changes user settings in the editor, because code-server does not notice a write to the file. */
  async function updateSettings(changes) {
    const settings = JSON.parse(await readFile(profile.settingsFile, 'utf8'));
    const text = JSON.stringify({ ...settings, ...changes }, null, 2);
    await runCommand('Preferences: Open User Settings (JSON)');
    await page.locator('.editor-instance .view-line', { hasText: 'workbench.startupEditor' }).click();
    await page.evaluate((copied) => navigator.clipboard.writeText(copied), text);
    await eventually(async () => {
      for (const key of ['Control+a', 'Control+v', 'Control+s']) await page.keyboard.press(key, { delay: 100 });
      assert.deepEqual(JSON.parse(await readFile(profile.settingsFile, 'utf8')), JSON.parse(text));
    });
    await runCommand('View: Close Editor');
  }

  /** Takes 'dark', 'light', 'high-contrast' or 'high-contrast-light'. */
  async function setTheme(kind) {
    const [label, className] = {
      dark: ['Dark Modern', 'vs-dark'],
      light: ['Light Modern', 'vs'],
      'high-contrast': ['Dark High Contrast', 'hc-black'],
      'high-contrast-light': ['Light High Contrast', 'hc-light'],
    }[kind];
    await runCommand('Preferences: Color Theme');
    await page.getByPlaceholder('Select Color Theme').fill(label);
    await palette.pick(label);
    await page.locator(`.monaco-workbench.${className}`).waitFor();
  }

  /** All that the extension has logged in this profile. */
  async function readLog() {
    const logs = join(profile.userData, 'logs');
    const files = (await readdir(logs, { recursive: true })).filter((path) => path.endsWith('Lockkeeper.log'));
    return (await Promise.all(files.sort().map((path) => readFile(join(logs, path), 'utf8')))).join('');
  }

  /** What a screen reader would call the control, or the row of a list, that has the focus. */
  const focused = () =>
    page.evaluate(() => {
      // Menus are drawn in a shadow root.
      const active = document.activeElement.shadowRoot?.activeElement ?? document.activeElement;
      const element = document.getElementById(active.getAttribute('aria-activedescendant')) ?? active;
      return element.getAttribute('aria-label') ?? element.textContent.trim();
    });

  /** Presses a key until the focus is on the control with this name. */
  const moveFocusTo = (name, key) =>
    eventually(async () => {
      if ((await focused()) !== name) await page.keyboard.press(key);
      assert.equal(await focused(), name);
    });

  return {
    focused,
    moveFocusTo,
    load,
    readLog,
    runCommand,
    updateSettings,
    setTheme,
    reload: () => load(() => runCommand('Developer: Reload Window')),
    screenshot: (path, options = {}) => page.screenshot({ path, ...options }),
    clipboard: () => page.evaluate(() => navigator.clipboard.readText()),
  };
}
