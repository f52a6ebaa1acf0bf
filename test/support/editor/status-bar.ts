/** VS Code starts the id of an extension's item with the extension's own. */
const ownItem = 'lockkeeper.lockkeeper';

export function statusBar(page) {
  const item = (id) => page.locator(`.statusbar-item[id^="${id}"]:visible`);
  return {
    /** What the item shows now, or undefined if it is hidden. */
    async read(id = ownItem) {
      const [shown] = await item(id).evaluateAll((elements) =>
        elements.map((element) => ({
          text: element.textContent.trim(),
          ariaLabel: element.getAttribute('aria-label'),
          icons: [...element.querySelectorAll('.codicon')].map((icon) => /codicon-([\w-]+)/.exec(icon.className)[1]),
          kind: /(warning|error)-kind/.exec(element.className)?.[1] ?? 'standard',
        })),
      );
      return shown;
    },

    click: (id = ownItem) => item(id).click(),
  };
}
