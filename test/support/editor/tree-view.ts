import assert from 'node:assert/strict';
import { eventually } from './eventually';
import { roomForToasts } from './toast-pace';

/**
 * An extension's tree in the side bar. `title` is that of its pane.
 * A row is chosen by text or an expression found in "label description", or by a function of the row.
 */
export function treeView(page, title = 'Locks') {
  const panes = page.locator('.part.sidebar .pane:visible');
  const pane = panes.filter({ has: page.locator('.pane-header .title', { hasText: title }) });
  const elements = pane.locator('.customview-tree .monaco-list-row:visible');

  /** The rows that are drawn now, from the top. VS Code draws only those that fit in the view. */
  const drawn = () =>
    elements.evaluateAll((all) =>
      all
        .map((row) => {
          const text = row.querySelector('.monaco-icon-label-container');
          const icon = row.querySelector('.custom-view-tree-node-item-icon');
          return {
            index: Number(row.dataset.index),
            label: row.querySelector('.label-name')?.textContent ?? '',
            description: row.querySelector('.label-description')?.textContent ?? '',
            ariaLabel: row.getAttribute('aria-label'),
            level: Number(row.getAttribute('aria-level')),
            expanded: row.getAttribute('aria-expanded') === 'true',
            icon: /codicon-([\w-]+)/.exec(icon?.className)?.[1],
            truncated: text.scrollWidth > text.clientWidth,
          };
        })
        .sort((left, right) => left.index - right.index),
    );

  /** Locations starts collapsed, so whoever wants its rows opens it first. */
  async function rows() {
    const closed = pane.locator('.pane-header[aria-expanded="false"]');
    if (title === 'Locations' && (await closed.count()) > 0) await closed.locator('.title').click();
    return drawn();
  }

  async function find(wanted) {
    await roomForToasts(page);
    const matches = (row) => {
      if (typeof wanted === 'function') return wanted(row);
      const text = `${row.label} ${row.description}`;
      return wanted instanceof RegExp ? wanted.test(text) : text.includes(wanted);
    };
    return eventually(async () => {
      const shown = await rows();
      const row = shown.find(matches);
      assert.ok(row, `No row ${wanted} among ${JSON.stringify(shown)}`);
      return elements.and(page.locator(`[data-index="${row.index}"]`));
    });
  }

  async function openMenu(wanted) {
    await (await find(wanted)).locator('.label-name').click({ button: 'right' });
    const items = page.locator('.monaco-menu .action-menu-item .action-label');
    await items.first().waitFor();
    return items;
  }

  return {
    rows,
    height: async () => (await pane.boundingBox()).height,
    click: async (wanted) => (await find(wanted)).locator('.label-name').click(),

    /** Rests the pointer on a row, and gives the locator of its tooltip. After a redraw the pointer must come anew. */
    hover: (wanted) =>
      eventually(async () => {
        const tooltip = page.locator('.monaco-hover:visible');
        await page.mouse.move(900, 900);
        await tooltip.waitFor({ state: 'hidden', timeout: 5000 });
        await (await find(wanted)).locator('.label-name').hover();
        await tooltip.locator('.rendered-markdown').waitFor({ timeout: 5000 });
        return tooltip;
      }),

    async inlineAction(wanted, action) {
      const row = await find(wanted);
      await row.hover();
      await row.locator('.actions').getByRole('button', { name: action }).click();
    },

    async contextActions(wanted) {
      const labels = await (await openMenu(wanted)).allTextContents();
      await page.keyboard.press('Escape');
      return labels;
    },

    async contextAction(wanted, action) {
      // A menu ignores the mouse button for its first moments, but never the keyboard.
      const item = (await openMenu(wanted)).getByText(action, { exact: true });
      await eventually(async () => {
        await item.hover();
        await page
          .locator('.monaco-menu .action-item.focused')
          .getByText(action, { exact: true })
          .waitFor({ timeout: 2000 });
      });
      await page.keyboard.press('Enter');
    },

    async titleAction(action) {
      await roomForToasts(page);
      const header = pane.locator('.pane-header');
      await header.hover();
      await header.locator('.actions').getByRole('button', { name: action }).click();
    },

    /** The text of an empty view, or '' when there are rows. */
    welcome: async () => (await pane.locator('.welcome-view-content:visible').allInnerTexts()).join('\n'),

    /** The count on a view container's Activity Bar icon, or '' when there is none. */
    async badge(container) {
      const item = page.locator('.activitybar .action-item', { has: page.locator(`[aria-label^="${container}"]`) });
      return (await item.locator('.badge:visible .badge-content').allTextContents()).join('');
    },
  };
}
