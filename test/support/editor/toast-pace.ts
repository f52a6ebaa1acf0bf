// VS Code shows three toasts in 800 ms, and puts any more in the notification centre unseen. A test can act that
// fast, though no person does. So commands, tree actions and toast buttons wait until the last one no longer counts.
const COUNTED_FOR_MS = 800;

/** Call it before the page loads. It lasts through reloads. */
export const timeToasts = (page) =>
  page.addInitScript(() => {
    new MutationObserver((changes) => {
      if (changes.some(({ target, addedNodes }) => addedNodes.length > 0 && target.matches?.('.notifications-toasts')))
        window.lastToastAt = performance.now();
    }).observe(document, { childList: true, subtree: true });
  });

export const roomForToasts = (page) =>
  page.waitForFunction((span) => performance.now() - (window.lastToastAt ?? -Infinity) > span, COUNTED_FOR_MS);
