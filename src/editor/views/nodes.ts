/** The rows of the Locks view: repository, lock, and short facts that fit a narrow side bar. */
import * as vscode from 'vscode';
import { describeHolder } from '../../core/locks/describe';
import type { Lock } from '../../core/locks/lock';
import type { WatchProblem } from '../../core/monitor/snapshot';
import { displayUrl, lastSegment } from '../../core/transport/location';
import { inert, inertRows } from '../inert';
import type { LockEntry } from '../model';
import { ageText, capitalised, lockCount, lockName, placeName, recordFault, statusOf } from '../wording';
import { icon, livenessIcon, lockTooltip, paragraphs } from './appearance';

const { Collapsed, Expanded } = vscode.TreeItemCollapsibleState;
const { l10n } = vscode;

/** Characters that fit in a fact's row at the default width of the side bar. */
const ROW_WIDTH = 28;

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

function wrapped(text: string, iconId: string, maxRows: number): vscode.TreeItem[] {
  const rows = inertRows(text, ROW_WIDTH, maxRows);
  return rows.map((row, index) => item(row, { iconPath: icon(index === 0 ? iconId : 'blank') }));
}

function lastSeenRows(time: number | undefined): vscode.TreeItem[] {
  return time === undefined ? [] : wrapped(l10n.t('Last read {0}', new Date(time).toLocaleString()), 'history', 2);
}

export function repositoryNode(url: string, entries: readonly LockEntry[], expanded: boolean): TreeNode {
  return {
    location: url,
    item: () =>
      item(lastSegment(url), {
        id: `repository ${url}`,
        description: lockCount(entries.length),
        iconPath: icon('repo'),
        collapsibleState: expanded ? Expanded : Collapsed,
        contextValue: 'repository',
      }),
    children: () => entries.map(lockNode),
    tooltip: () => paragraphs(displayUrl(url)),
  };
}

function lockNode(entry: LockEntry): TreeNode {
  const { lock, ours, lastSeen } = entry;
  const id = `lock ${lock.url} ${lock.fingerprint}`;
  const status = ours ? l10n.t('held by you') : statusOf(lock);
  const contextValue = ours ? 'lock.ours' : lock.breakable ? 'lock.breakable' : 'lock.unbreakable';
  const tooltip = (): vscode.MarkdownString => lockTooltip(lock);
  const fact = (row: vscode.TreeItem): TreeNode => ({ lock, tooltip, item: () => row });
  const age: TreeNode = {
    lock,
    ticking: () => ageText(lock.holder),
    // A fixed id keeps the row, and the selection, while its label changes.
    item: () => item(ageText(lock.holder), { id: `${id} age`, iconPath: icon('watch') }),
  };
  return {
    lock,
    tooltip,
    item: () =>
      item(l10n.t('{0} lock', capitalised(lock.kind)), {
        id,
        description: lastSeen === undefined ? status : l10n.t('{0} when last read', status),
        iconPath: ours ? icon('lock', 'charts.blue') : livenessIcon(lock),
        collapsibleState: Expanded,
        contextValue,
        accessibilityInformation: { label: inert(`${lockName(lock)}, ${status}, ${describeHolder(lock.holder)}`) },
      }),
    children: () => [
      ...holderRows(lock).map(fact),
      ...(lock.holder.since === null && recordFault(lock) ? [] : [age]),
      ...(lock.commandLine === null || ours ? [] : wrapped(shortCommand(lock.commandLine), 'terminal', 2)).map(fact),
      ...lastSeenRows(lastSeen).map(fact),
    ],
  };
}

/** The folders of a program and its script would fill the row. The tooltip has the whole line. */
function shortCommand(commandLine: string): string {
  return commandLine.replace(/^(?:\/\S*\/)?(\S+)(?: \/\S*\/(?=\S))?/, (all, name: string) =>
    all.includes(' ') ? `${name} ` : name);
}

function holderRows(lock: Lock): vscode.TreeItem[] {
  const { user, host, pid } = lock.holder;
  const place = lock.root === lock.repository && lock.name === null ? [] : wrapped(placeName(lock), 'folder', 2);
  const fault = recordFault(lock);
  if (fault !== undefined) return [...place, ...wrapped(fault, 'account', 2)];
  const process = { alive: l10n.t('running'), dead: l10n.t('not running'), unknown: l10n.t('may be running') };
  return [
    ...place,
    ...wrapped(user ?? l10n.t('Holder not recorded'), 'account', 3),
    ...wrapped(host ?? l10n.t('Host not recorded'), 'vm', 3),
    item(pid === null ? l10n.t('Pid not recorded') : l10n.t('pid {0}', String(pid)), {
      description: pid === null ? undefined : process[lock.liveness],
      iconPath: icon('gear'),
    }),
  ];
}

export function problemNode(problem: WatchProblem, expanded: boolean): TreeNode {
  const { location, code, message, lastSeen } = problem;
  const tooltip = (): vscode.MarkdownString =>
    paragraphs(l10n.t('{0} could not be read, and may hold locks.', displayUrl(location)), message);
  const retry = item(l10n.t('Retry'), {
    iconPath: icon('refresh'),
    command: { command: 'lockkeeper.retry', title: l10n.t('Retry'), arguments: [location] },
  });
  // The row already names the place, and a whole path would leave no room for the cause.
  const cause = message.replaceAll(displayUrl(location), () => lastSegment(location));
  return {
    problem,
    tooltip,
    item: () =>
      item(lastSegment(location), {
        id: `problem ${location} ${code} ${message}`,
        description: l10n.t('could not be read'),
        iconPath: icon('warning', 'list.warningForeground'),
        collapsibleState: expanded ? Expanded : Collapsed,
        contextValue: 'problem',
      }),
    children: () =>
      [...wrapped(cause, 'info', 8), ...lastSeenRows(lastSeen), retry].map((row) => ({ problem, tooltip, item: () => row })),
  };
}
