/**
 * The rows of the Locks view. Under a repository, each lock is a row followed by short facts that fit a narrow side bar.
 *
 * The facts are the lock's siblings, not its children. VS Code fetches the children of open rows in batches, and with
 * two open levels the batches can overlap: a row then gets no children, or another row's. That would name the wrong holder.
 */
import { basename } from 'node:path';
import * as vscode from 'vscode';
import { describeHolder } from '../../core/locks/describe';
import type { Lock } from '../../core/locks/lock';
import type { WatchProblem } from '../../core/monitor/snapshot';
import { displayUrl, lastSegment } from '../../core/transport/location';
import { inert, inertRows } from '../inert';
import type { LockEntry } from '../model';
import {
  ageText,
  capitalised,
  lockCount,
  lockName,
  ownerOf,
  placeName,
  recordFault,
  serverName,
  statusOf,
} from '../wording';
import { icon, livenessIcon, lockTooltip, paragraphs } from './appearance';
import { remedyFor } from './remedies';

const { Collapsed, Expanded } = vscode.TreeItemCollapsibleState;
const { l10n } = vscode;

/** Characters that fit in a fact's row at the default width of the side bar. */
const ROW_WIDTH = 29;
/** Further locks of one repository get a single row each, which keeps a redraw short. */
const MAX_DETAILED = 100;

/** A command that is run on a row gets the node, and finds its target in `lock`, `problem` or `location`. */
export interface TreeNode {
  readonly lock?: Lock;
  readonly problem?: WatchProblem;
  readonly location?: string;
  item(): vscode.TreeItem;
  children?(): TreeNode[];
  /** Made when the pointer rests on the row, so that it is current. */
  tooltip?(): vscode.MarkdownString;
  /** The label of a row that changes with time. */
  readonly ticking?: () => string;
}

function item(label: string, properties: Partial<vscode.TreeItem>): vscode.TreeItem {
  return Object.assign(new vscode.TreeItem(inert(label, 200)), properties);
}

/** The blank icon indents a fact under the row that it describes. */
function factRow(text: string, description?: string): vscode.TreeItem {
  return item(text, { description, iconPath: icon('blank') });
}

function wrapped(text: string, maxRows: number): vscode.TreeItem[] {
  return inertRows(text, ROW_WIDTH, maxRows).map((row) => factRow(row));
}

function lastSeenRows(time: number | undefined): vscode.TreeItem[] {
  if (time === undefined) return [];
  return wrapped(
    l10n.t('last seen {0}', new Date(time).toLocaleString(undefined, { dateStyle: 'short', timeStyle: 'short' })),
    2,
  );
}

function withServer(text: string, place: string): string {
  const server = serverName(place);
  return server === undefined ? text : inert(`${text} · ${server}`, 200);
}

/** Unlike an operating system's lock, it could be broken by way of another URL. */
function isReadOnly({ breakable, url }: Lock): boolean {
  return !breakable && !url.startsWith('file://');
}

export function repositoryNode(url: string, entries: readonly LockEntry[], expanded: boolean): TreeNode {
  return {
    location: url,
    item: () =>
      item(lastSegment(url), {
        id: `repository ${url}`,
        description: withServer(lockCount(entries.length), url),
        iconPath: icon('repo'),
        collapsibleState: expanded ? Expanded : Collapsed,
        contextValue: entries.some(({ checkable }) => checkable) ? 'repository.checkable' : 'repository',
      }),
    children: () =>
      entries.flatMap((entry, index) =>
        index < MAX_DETAILED ? [lockNode(entry), ...factNodes(entry)] : [lockNode(entry, true)],
      ),
    tooltip: () => paragraphs(displayUrl(url)),
  };
}

function idOf({ url, fingerprint }: Lock): string {
  return `lock ${url} ${fingerprint}`;
}

function contextValueOf({ lock, ours }: LockEntry): string {
  if (ours) return 'lock.ours';
  if (isReadOnly(lock)) return 'lock.readOnly';
  return lock.breakable ? 'lock.breakable' : 'lock.unbreakable';
}

function lockNode(entry: LockEntry, alone = false): TreeNode {
  const { lock, ours, lastSeen } = entry;
  const verdict = ours ? l10n.t('held by you') : statusOf(lock);
  const status = lastSeen === undefined ? verdict : l10n.t('{0} when last seen', verdict);
  const holder = recordFault(lock) ?? describeHolder(lock.holder);
  return {
    lock,
    tooltip: () => lockTooltip(lock),
    item: () =>
      item(l10n.t('{0} lock', capitalised(lock.kind)), {
        id: idOf(lock),
        description: alone ? inert(`${status} · ${placeName(lock)} · ${holder}`) : status,
        iconPath: ours ? icon('lock', 'charts.blue') : livenessIcon(lock),
        contextValue: contextValueOf(entry),
        accessibilityInformation: { label: inert(`${lockName(lock)}, ${status}, ${holder}`) },
      }),
  };
}

function factNodes(entry: LockEntry): TreeNode[] {
  const { lock, ours, lastSeen } = entry;
  const fault = recordFault(lock);
  const contextValue = `${contextValueOf(entry)}.fact`;
  // A fixed id keeps a row, and the selection, while its label changes.
  const identified = (row: vscode.TreeItem, name: string): vscode.TreeItem =>
    Object.assign(row, { id: `${idOf(lock)} ${name}`, contextValue });
  const fixed = (name: string, rows: vscode.TreeItem[]): TreeNode[] =>
    rows.map((row, index) => ({
      lock,
      tooltip: () => lockTooltip(lock),
      item: () => identified(row, `${name} ${index}`),
    }));
  const ticking = (): string => ageText(lock.holder);
  const age: TreeNode = { lock, ticking, item: () => identified(factRow(ticking()), 'age') };
  const sharesRepository = lock.root !== lock.repository || lock.name !== null;
  const command = ours ? null : lock.commandLine;
  return [
    ...fixed('place', sharesRepository ? wrapped(l10n.t('in {0}', placeName(lock)), 2) : []),
    ...fixed('holder', fault === undefined ? holderRows(lock) : wrapped(fault, 2)),
    ...(fault !== undefined && lock.holder.since === null ? [] : [age]),
    ...fixed('command', command === null ? [] : wrapped(`$ ${shortCommand(command)}`, 2)),
    ...fixed(
      'read-only',
      isReadOnly(lock) ? wrapped(l10n.t('Break is disabled. {0}', lock.unbreakableReason ?? ''), 6) : [],
    ),
    ...fixed('stale', lastSeenRows(lastSeen)),
  ];
}

/** The folders of a program and its script would fill the row. The tooltip has the whole line. */
function shortCommand(commandLine: string): string {
  const words = commandLine.split(' ');
  return words.map((word, index) => (index < 2 && word.startsWith('/') ? basename(word) : word)).join(' ');
}

function holderRows({ holder: { user, host, pid }, liveness }: Lock): vscode.TreeItem[] {
  const running = { alive: l10n.t('running'), dead: l10n.t('not running'), unknown: l10n.t('may be running') };
  return [
    ...wrapped(user === null ? l10n.t('holder not recorded') : l10n.t('by {0}', user), 3),
    ...wrapped(host === null ? l10n.t('host not recorded') : l10n.t('on {0}', host), 3),
    pid === null ? factRow(l10n.t('pid not recorded')) : factRow(l10n.t('pid {0}', String(pid)), running[liveness]),
  ];
}

/** One row stands for all the places that one fault of a server keeps unread. */
export function problemNode(problem: WatchProblem, others: number, expanded: boolean): TreeNode {
  const { location, code, message, lastSeen } = problem;
  const { status, action, contextValue, icon: iconPath } = remedyFor(problem);
  const tooltip = (): vscode.MarkdownString =>
    paragraphs(l10n.t('{0} could not be read, and may hold locks.', displayUrl(location)), message);
  const button = item(action.title, {
    iconPath: icon(action.icon),
    command: { command: action.command, title: action.title, arguments: [location] },
  });
  // The row already names the place, and a whole path would leave no room for the cause.
  const cause = message.replaceAll(displayUrl(location), () => lastSegment(location));
  const place = lastSegment(ownerOf(location));
  const name = others > 0 ? l10n.t('{0} and {1} more', place, others) : place;
  return {
    problem,
    tooltip,
    item: () =>
      item(name, {
        id: `problem ${location} ${code} ${message}`,
        description: withServer(status, location),
        iconPath,
        collapsibleState: expanded ? Expanded : Collapsed,
        contextValue,
      }),
    children: () =>
      [...wrapped(cause, 8), ...lastSeenRows(lastSeen), button].map((row) => ({ problem, tooltip, item: () => row })),
  };
}
