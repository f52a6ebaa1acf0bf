/** Commands on several rows of the Locks view, and on the row that the keyboard is on. */
import * as vscode from 'vscode';
import type { Lock } from '../../core/doors/locks';
import { registerCommand, type Command } from '../commands/command';
import type { Context } from '../state/context';
import type { TreeNode } from './rows';
import { subjectOf } from './targets';

/** Each lock once, however many of its rows there are. A repository's row stands for all its locks. */
function locksOf(rows: readonly unknown[]): Lock[] {
  const all = rows.map(subjectOf).flatMap(({ lock, locks = [] }) => (lock ? [lock] : locks));
  return [...new Map(all.map((lock) => [lock.url, lock])).values()];
}

/** A command that is `several` where more than one lock is selected, and `one` otherwise. */
export function withSelection(one: Command, several: (context: Context, locks: readonly Lock[]) => unknown): Command {
  return (context, argument, selection) => {
    const locks = locksOf(Array.isArray(selection) ? selection : [argument]);
    if (locks.length > 1) return several(context, locks);
    return one(context, locks.length === 1 ? { lock: locks[0] } : argument);
  };
}

/**
 * The arrow keys move the focus and leave the selection behind, and the API tells only of the selection. So the
 * keybindings pass the argument that VS Code's own title buttons do, which it turns into the focused row.
 */
export function registerKeys(context: Context, view: vscode.TreeView<TreeNode>): void {
  const commands = { breakSelected: 'breakLock', copySelected: 'copyDetails', notifySelected: 'notifyWhenReleased' };
  for (const [name, command] of Object.entries(commands)) {
    registerCommand(context, name, (_context, focused) => {
      const isRow = typeof focused === 'object' && focused !== null && 'item' in focused;
      const rows = isRow && !view.selection.some((row) => row === focused) ? [focused] : view.selection;
      return locksOf(rows).length > 0 && vscode.commands.executeCommand(`lockkeeper.${command}`, rows[0], rows);
    });
  }
}
