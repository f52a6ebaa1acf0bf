/**
 * The rows of the locks in the Locks view. A lock's first row has its name, verdict and age. Others follow if they fit.
 *
 * Those are the lock's siblings, not its children. VS Code fetches the children of open rows in batches, and with two
 * open levels the batches can overlap: a row then gets no children, or another row's. That would name the wrong holder.
 */
import * as vscode from 'vscode';
import { displayUrl, lastSegment } from '../../core/doors/locations';
import type { Lock } from '../../core/doors/locks';
import { groupBy } from '../../core/doors/support';
import { isDead, type LockEntry } from '../state/model';
import { inert } from '../ui/inert';
import { ageText, labelOf, holderText, lockCount, lockName } from '../ui/wording';
import { icon, livenessIcon, lockTooltip, paragraphs } from './appearance';
import { layoutFor, type Layout } from './layout';
import * as text from './lock-text';
import { factRow, item, MAX_EXPANDED, withServer, type TreeNode } from './rows';
import { contextValue, type RowTag } from '../ui/context-values';

const { Collapsed, Expanded } = vscode.TreeItemCollapsibleState;
const { l10n } = vscode;

/** What can be done with the repository that a lock is in, as segments of a `contextValue`. */
export type Abilities = (lock: Lock) => readonly RowTag<'repository'>[];

/** The top rows: the locks that stand by themselves, and then repositories. Below one, they would seem to be in it. */
export function lockNodes(entries: readonly LockEntry[], abilitiesOf: Abilities): TreeNode[] {
  const groups = groupBy(entries, ({ lock }) => lock.repository);
  const layout = layoutFor(entries.length, entries.filter((entry) => text.activityRow(entry)).length, groups.size);
  let headed = 0;
  const isHeaded = (group: readonly LockEntry[]): boolean => group.length >= layout.groupFrom;
  const sorted = [...groups].sort(([, a], [, b]) => Number(isHeaded(a)) - Number(isHeaded(b)));
  return sorted.flatMap(([url, group]) => {
    const abilities = [...new Set(group.flatMap(({ lock }) => abilitiesOf(lock)))];
    return isHeaded(group)
      ? [repositoryNode(url, group, layout, abilities, headed++ < MAX_EXPANDED)]
      : group.flatMap((entry) => rowsOf(entry, layout, abilities));
  });
}

function repositoryNode(
  url: string,
  entries: readonly LockEntry[],
  layout: Layout,
  abilities: readonly RowTag<'repository'>[],
  expanded: boolean,
): TreeNode {
  const locks = entries.map(({ lock }) => lock);
  const stale = layout.rowsPerLock === 1 ? locks.filter(isDead).length : 0;
  const count = stale > 0 ? l10n.t('{0}, {1} stale', lockCount(locks.length), stale) : lockCount(locks.length);
  return {
    location: url,
    locks,
    item: () =>
      item(lastSegment(url), {
        id: `repository ${url}`,
        description: withServer(count, url),
        iconPath: icon('repo'),
        collapsibleState: expanded ? Expanded : Collapsed,
        contextValue: contextValue('repository', ...abilities),
      }),
    children: () => entries.flatMap((entry) => rowsOf(entry, layout)),
    tooltip: () => paragraphs(displayUrl(url)),
  };
}

/** Its holder is a process on this machine, which can be shown or stopped. */
export function hasLiveHolder({ lock, ours, lastSeen }: LockEntry): boolean {
  return !ours && lastSeen === undefined && lock.liveness === 'alive' && lock.holder.pid !== null;
}

function contextValueOf(entry: LockEntry, segments: readonly RowTag<'lock'>[]): string {
  const { lock, ours } = entry;
  const sort = ours ? 'ours' : text.isReadOnly(lock) ? 'readOnly' : lock.breakable ? 'breakable' : 'unbreakable';
  return contextValue('lock', sort, ...segments, ...(hasLiveHolder(entry) ? (['alive'] as const) : []));
}

/** A lock with no repository's row above it is given that row's `abilities`, and offers its commands. */
function rowsOf(entry: LockEntry, { rowsPerLock }: Layout, abilities?: readonly RowTag<'repository'>[]): TreeNode[] {
  const { lock, ours } = entry;
  // A fixed id keeps a row, and the selection, while its text changes.
  const id = `lock ${lock.url} ${lock.fingerprint}`;
  const tooltip = (): vscode.MarkdownString => lockTooltip(lock);
  const verdict = text.verdictText(entry);
  const ticking = (): string => text.shortAge(lock.holder);
  const first = (): vscode.TreeItem => {
    const state = text.stateNotes(entry);
    const holder = rowsPerLock === 1 ? [text.holderNote(lock)] : [];
    const notes = [verdict, ticking(), ...text.placeNotes(lock, !abilities), ...state, ...holder];
    const spoken = [lockName(lock), verdict, ageText(lock.holder), ...state, holderText(lock)];
    return item(labelOf(lock), {
      id,
      description: inert(notes.filter((note) => note !== '').join(' · '), 300),
      iconPath: ours ? icon('lock', 'charts.blue') : livenessIcon(lock),
      contextValue: contextValueOf(entry, abilities ?? []),
      accessibilityInformation: { label: inert(spoken.join(', ')) },
    });
  };
  const facts = [text.holderRow(lock), text.activityRow(entry)].slice(0, rowsPerLock - 1);
  return [
    { lock, location: abilities && lock.repository, tooltip, ticking, item: first },
    ...facts
      .filter((fact) => fact !== undefined)
      .map((fact, index) => {
        const identity = { id: `${id} ${index}`, contextValue: contextValueOf(entry, ['fact']) };
        return { lock, tooltip, item: () => Object.assign(factRow(...fact), identity) };
      }),
  ];
}
