import assert from 'node:assert/strict';
import { eventually } from './eventually';
import { roomForToasts } from './toast-pace';

export function modal(page) {
  const dialog = page.locator('.monaco-dialog-box');
  return {
    isOpen: () => dialog.isVisible(),

    /** Waits for a modal, and gives what it says. */
    async read() {
      await dialog.waitFor();
      return dialog.evaluate((box) => ({
        message: box.querySelector('.dialog-message-text')?.innerText ?? '',
        detail: box.querySelector('.dialog-message-detail')?.innerText ?? '',
        buttons: [...box.querySelectorAll('.dialog-buttons .monaco-button')].map((button) => button.innerText),
      }));
    },

    /** Returns when this modal has gone, so that a following `read` sees the next one. */
    async answer(button) {
      const box = await dialog.elementHandle();
      await dialog.locator('.dialog-buttons').getByRole('button', { name: button, exact: true }).click();
      await box.waitForElementState('hidden');
    },
  };
}

export function notifications(page) {
  const toasts = page.locator('.notifications-toasts .notification-list-item:visible');
  return {
    /** The notifications on screen now. */
    read: () =>
      toasts.evaluateAll((elements) =>
        elements.map((toast) => ({
          severity: /codicon-(info|warning|error)/.exec(
            toast.querySelector('.notification-list-item-icon').className,
          )?.[1],
          message: toast.querySelector('.notification-list-item-message').textContent,
          buttons: [...toast.querySelectorAll('.monaco-button')].map((button) => button.textContent),
        })),
      ),

    async answer(message, button) {
      const wanted = toasts.filter({ hasText: message }).getByRole('button', { name: button, exact: true });
      await wanted.waitFor();
      await roomForToasts(page);
      await wanted.click();
    },

    // In one step, because a toast may also leave by itself.
    clear: () =>
      eventually(async () => {
        await toasts.evaluateAll((elements) =>
          elements.forEach((toast) => toast.querySelector('.codicon-notifications-clear')?.click()),
        );
        assert.equal(await toasts.count(), 0);
      }),
  };
}
