/**
 * Holder names, paths and messages are other people's text. VS Code finds syntax in most places that show text, so
 * everything of that sort passes through here. Documents, the log and the clipboard have no syntax, and people copy
 * paths from them, so they get `printable` alone. This module is pure, and imports nothing of the editor.
 */
import { printable } from '../../core/doors/support';

/** It has no width and allows no line break, so the text still reads the same. */
const WORD_JOINER = '\u2060';

/** For labels, the status bar, quick picks, notifications and modals: one line, with no `$(icon)` or `[link](…)`. */
export function inert(text: string, maxLength?: number): string {
  return printable(text, maxLength).replace(/([$\]])\(/g, `$1${WORD_JOINER}(`);
}

/** For Markdown. Escaping all punctuation also stops HTML, entities and the linking of bare addresses. */
export function inertMarkdown(text: string, maxLength?: number): string {
  return inert(text, maxLength)
    .trim()
    .replace(/[!-/:-@[-`{-~]/g, '\\$&');
}

/** Splits a text over rows, since a tree cannot wrap one. A cut text ends in an ellipsis. */
export function inertRows(text: string, width: number, maxRows: number): string[] {
  const rows: string[] = [];
  let rest = [...inert(text).trim()];
  while (rest.length > width) {
    if (rows.length === maxRows - 1) return [...rows, `${rest.slice(0, width - 1).join('')}…`];
    const space = rest.lastIndexOf(' ', width);
    const end = space > 0 ? space : rest.slice(0, width).findLastIndex((character) => '/.@-'.includes(character)) + 1;
    const length = end > 1 ? end : width;
    rows.push(rest.slice(0, length).join('').trimEnd());
    rest = [...rest.slice(length).join('').trimStart()];
  }
  return [...rows, rest.join('')];
}
