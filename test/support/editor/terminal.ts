import type { Page } from 'playwright-core';
import { eventually } from './eventually';

/** Only a terminal that is drawn as text can be read. */
export const terminalSettings = {
  'terminal.integrated.gpuAcceleration': 'off',
  'terminal.integrated.defaultProfile.linux': 'bash',
  // It would be a second terminal inside the first.
  'terminal.integrated.stickyScroll.enabled': false,
};

export function terminal(page: Page, runCommand: (title: string) => Promise<void>) {
  const shown = page.locator('.terminal-wrapper.active .xterm:visible');
  const rows = shown.locator('.xterm-rows > div');
  return {
    text: async (): Promise<string> => (await rows.allTextContents()).join('\n').replaceAll('\u00a0', ' '),

    async open(): Promise<void> {
      await runCommand('Terminal: Create New Terminal');
      // The mark beside the prompt shows that the shell reports its commands.
      await shown.locator('.terminal-command-decoration').first().waitFor({ state: 'attached' });
    },

    async run(line: string): Promise<void> {
      await shown.locator('textarea').focus();
      // After F1 the terminal ignores inserted text until it has seen a key released.
      await page.keyboard.press('Shift');
      await page.keyboard.insertText(line);
      await page.keyboard.press('Enter');
    },

    /** Ctrl-clicks the link with this tooltip, some characters into the last row that has `text`. */
    async follow(text: string, tooltip: string): Promise<void> {
      // A link is made some time after the mouse comes from another row, and a press before then does nothing.
      await eventually(async () => {
        const box = await rows.filter({ hasText: text }).last().boundingBox();
        if (!box) throw new Error(`No row has ${text}`);
        for (const down of [1.5, 0.5]) await page.mouse.move(box.x + 260, box.y + box.height * down);
        await page.locator('.monaco-hover', { hasText: tooltip }).waitFor({ timeout: 5000 });
      });
      await page.keyboard.down('Control');
      await page.mouse.down();
      await page.mouse.up();
      await page.keyboard.up('Control');
    },
  };
}
