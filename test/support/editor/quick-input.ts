import assert from 'node:assert/strict';
import { eventually } from './eventually';

/** The one widget that shows the palette, quick picks and input boxes. */
export function quickInput(page) {
  const widget = page.locator('.quick-input-widget');
  const input = widget.locator('.quick-input-box input');
  const rows = widget.locator('.quick-input-list .monaco-list-row:visible');

  const items = () =>
    rows.evaluateAll((elements) =>
      elements
        .map((row) => ({
          index: Number(row.dataset.index),
          label: row.querySelector('.label-name')?.textContent.trim() ?? '',
          description: row.querySelector('.label-description')?.textContent.trim() ?? '',
          detail: row.querySelector('.quick-input-list-label-meta')?.textContent.trim() ?? '',
        }))
        .sort((left, right) => left.index - right.index),
    );

  return {
    input,
    items,

    /** Waits for the widget, and gives what it shows. */
    async read() {
      await input.waitFor();
      return {
        title: await widget.locator('.quick-input-title').textContent(),
        message: await widget.locator('.quick-input-message').textContent(),
        placeholder: await input.getAttribute('placeholder'),
        value: await input.inputValue(),
        password: (await input.getAttribute('type')) === 'password',
        items: await items(),
      };
    },

    /** Clicks the item whose label is this text, or matches this expression. */
    async pick(label, timeoutMs) {
      await eventually(async () => {
        const shown = await items();
        const item = shown.find((item) => (label instanceof RegExp ? label.test(item.label) : item.label === label));
        assert.ok(item, `No item ${label} among ${JSON.stringify(shown.map((item) => item.label))}`);
        // Asking for the text again keeps the click off another item if the list has just been filtered.
        const row = rows.and(page.locator(`[data-index="${item.index}"]`)).filter({ hasText: item.label });
        await row.locator('.label-name').first().click({ timeout: 2000 });
      }, timeoutMs);
    },

    /** Types into an input box and accepts it. `prompt` is text that the box must show first. */
    async answer(text, prompt) {
      if (prompt) await widget.filter({ hasText: prompt }).waitFor();
      await input.fill(text);
      await input.press('Enter');
    },

    cancel: () => input.press('Escape'),
  };
}
