/**
 * The rows of a repository in the Locks view. Each lock is a row, followed by short facts that fit a narrow side bar.
 *
 * The facts are the lock's siblings, not its children. VS Code fetches the children of open rows in batches, and with
 * two open levels the batches can overlap: a row then gets no children, or another row's. That would name the wrong holder.
 */
import { basename } from 'node:path';
import * as vscode from 'vscode';
import { displayUrl, lastSegment } from '../../core/doors/locations';
import type { Lock } from '../../core/doors/locks';
import { isDead, type LockEntry } from '../state/model';
import { inert } from '../ui/inert';
import { ageText, capitalised, holderText, lockCount, lockName, placeName, recordFault, statusOf } from '../ui/wording';
import { icon, livenessIcon, lockTooltip, paragraphs } from './appearance';
import { factRow, item, lastSeenRows, withServer, wrapped, type TreeNode } from './rows';

const { Collapsed, Expanded } = vscode.TreeItemCollapsibleState;
const { l10n } = vscode;

/** In a repository with more locks than this, each has a single row. Their facts would fill screen after screen. */
const MAX_DETAILED = 10;

/** Unlike an operating system's lock, it could be broken by way of another URL. */
function isReadOnly({ breakable, url }: Lock): boolean {
  return !breakable && !url.startsWith('file://');
}

export function repositoryNode(url: string, entries: readonly LockEntry[], expanded: boolean): TreeNode {
  const crowded = entries.length > MAX_DETAILED;
  const dead = crowded ? entries.filter(({ lock }) => isDead(lock)).length : 0;
  const count = dead > 0 ? l10n.t('{0}, {1} dead', lockCount(entries.length), dead) : lockCount(entries.length);
  return {
    location: url,
    item: () =>
      item(lastSegment(url), {
        id: `repository ${url}`,
        description: withServer(count, url),
        iconPath: icon('repo'),
        collapsibleState: expanded ? Expanded : Collapsed,
        contextValue: entries.some(({ checkable }) => checkable) ? 'repository.checkable' : 'repository',
      }),
    children: () =>
      entries.flatMap((entry) => (crowded ? [lockNode(entry, true)] : [lockNode(entry), ...factNodes(entry)])),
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
  const holder = holderText(lock);
  const kind = l10n.t('{0} lock', capitalised(lock.kind));
  return {
    lock,
    tooltip: () => lockTooltip(lock),
    item: () =>
      item(alone ? (lock.name ?? placeName(lock)) : kind, {
        id: idOf(lock),
        description: alone ? inert(`${status} · ${kind} · ${holder}`) : status,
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
  const { commandLine: command = null, waitingFor, startedBy }: Partial<Lock> = ours ? {} : lock;
  return [
    ...fixed('place', sharesRepository ? wrapped(l10n.t('in {0}', placeName(lock)), 2) : []),
    ...fixed('holder', fault === undefined ? holderRows(lock) : wrapped(fault, 2)),
    ...(fault !== undefined && lock.holder.since === null ? [] : [age]),
    ...fixed('command', command === null ? [] : wrapped(`$ ${shortCommand(command)}`, 2)),
    ...fixed('waiting', waitingFor === undefined ? [] : wrapped(l10n.t('waiting for {0}', waitingFor), 3)),
    ...fixed('starter', startedBy === undefined ? [] : wrapped(l10n.t('started by {0}', startedBy), 2)),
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

function holderRows({ holder: { user, host, pid }, liveness, record }: Lock): vscode.TreeItem[] {
  const running = { alive: l10n.t('running'), dead: l10n.t('not running'), unknown: l10n.t('may be running') };
  const by = wrapped(user === null ? l10n.t('holder not recorded') : l10n.t('by {0}', user), 3);
  // Git records neither host nor pid, so two rows that say so would be noise.
  if (record === 'none' && host === null && pid === null)
    return [...by, factRow(l10n.t('its process'), running[liveness])];
  return [
    ...by,
    ...wrapped(host === null ? l10n.t('host not recorded') : l10n.t('on {0}', host), 3),
    pid === null ? factRow(l10n.t('pid not recorded')) : factRow(l10n.t('pid {0}', String(pid)), running[liveness]),
  ];
}
