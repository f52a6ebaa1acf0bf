/** What the rows of the Locks view are made of. Each makes its text inert. */
import * as vscode from 'vscode';
import type { Lock } from '../../core/doors/locks';
import type { WatchProblem } from '../../core/doors/monitor';
import { inert, inertRows } from '../ui/inert';
import { serverName } from '../ui/wording';
import { icon } from './appearance';

const { l10n } = vscode;

/** Characters that fit in a fact's row at the default width of the side bar. */
export const ROW_WIDTH = 29;

/** Each open row costs a round trip to the window, so those far below the fold start closed. */
export const MAX_EXPANDED = 100;

/** A command that is run on a row gets the node, and finds its target in `lock`, `problem` or `location`. */
export interface TreeNode {
  readonly lock?: Lock;
  /** Those under a repository's row. */
  readonly locks?: readonly Lock[];
  readonly problem?: WatchProblem;
  readonly location?: string;
  item(): vscode.TreeItem;
  children?(): TreeNode[];
  /** Made when the pointer rests on the row, so that it is current. */
  tooltip?(): vscode.MarkdownString;
  /** The part of a row's text that changes with time. */
  readonly ticking?: () => string;
}

export function item(label: string, properties: Partial<vscode.TreeItem>): vscode.TreeItem {
  return Object.assign(new vscode.TreeItem(inert(label, 200)), properties);
}

/** The blank icon indents a fact under the row that it describes. */
export function factRow(text: string, description?: string): vscode.TreeItem {
  return item(text, { description: description && inert(description, 200), iconPath: icon('blank') });
}

/** A row that runs a command when it is clicked. */
export function buttonRow(title: string, symbol: string, command: string, argument?: unknown): vscode.TreeItem {
  const iconPath = icon(symbol, 'textLink.foreground');
  return item(title, { iconPath, command: { command, title, arguments: [argument] } });
}

export function wrapped(text: string, maxRows: number): vscode.TreeItem[] {
  return inertRows(text, ROW_WIDTH, maxRows).map((row) => factRow(row));
}

export function lastSeenRows(time: number | undefined): vscode.TreeItem[] {
  if (time === undefined) return [];
  return wrapped(
    l10n.t('last seen {0}', new Date(time).toLocaleString(undefined, { dateStyle: 'short', timeStyle: 'short' })),
    2,
  );
}

export function withServer(text: string, place: string): string {
  const server = serverName(place);
  return inert(server === undefined ? text : `${text} · ${server}`, 200);
}
