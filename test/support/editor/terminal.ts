import type { Page } from 'playwright-core';
import { eventually } from './eventually';

/** Only a terminal that is drawn as text can be read. */
export const terminalSettings = {
  'terminal.integrated.gpuAcceleration': 'off',
  'terminal.integrated.defaultProfile.linux': 'bash',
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
      await page.keyboard.insertText(line);
      await page.keyboard.press('Enter');
    },

    /** Ctrl-clicks the last row that has this text, some characters in, until `isOpen`. */
    follow: (text: string, isOpen: () => Promise<void>): Promise<void> =>
      eventually(async () => {
        const box = await rows.filter({ hasText: text }).last().boundingBox();
        if (!box) throw new Error(`No row has ${text}`);
        await page.mouse.move(box.x + 250, box.y - box.height * 2);
        await page.mouse.move(box.x + 260, box.y + box.height / 2);
        await page.keyboard.down('Control');
        await page.mouse.click(box.x + 262, box.y + box.height / 2, { delay: 300 });
        await page.keyboard.up('Control');
        await isOpen();
      }),
  };
}
