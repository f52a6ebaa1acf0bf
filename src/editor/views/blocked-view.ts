/** The view that Source Control has while a repository is blocked. Its buttons are rows, which show without a hover. */
import * as vscode from 'vscode';
import { lastSegment } from '../../core/doors/locations';
import type { Context } from '../state/context';
import type { LockEntry } from '../state/model';
import type { Obstacle } from '../state/obstacles';
import { inert } from '../ui/inert';
import { changedContext } from '../ui/set-context';
import { labelOf, lockCount } from '../ui/wording';
import { livenessIcon, lockTooltip } from './appearance';
import { hasLiveHolder } from './lock-nodes';
import { holderRow, verdictText } from './lock-text';
import { obstacleNode, obstacleStatus } from './obstacle-nodes';
import { buttonRow, factRow, item, type TreeNode } from './rows';

const { l10n } = vscode;

const BLOCKED_VIEW = 'lockkeeper.blocked';
const WAS_OPENED = 'blockedViewWasOpened';
/** The Locks view has the rest. */
const MAX_LOCKS = 3;

export interface Blockage {
  readonly entries: readonly LockEntry[];
  readonly obstacles: readonly Obstacle[];
}

function buttonsOf(entry: LockEntry): vscode.TreeItem[] {
  const { lock, ours } = entry;
  const button = (title: string, symbol: string, command: string): vscode.TreeItem =>
    buttonRow(title, symbol, `lockkeeper.${command}`, { lock });
  if (ours) return [button(l10n.t('Release Lock'), 'unlock', 'releaseLock')];
  const notify = button(l10n.t('Notify When Released'), 'bell', 'notifyWhenReleased');
  if (hasLiveHolder(entry))
    return [
      button(l10n.t('Show Terminal'), 'terminal', 'showTerminal'),
      button(l10n.t('Stop Holder…'), 'debug-stop', 'stopHolder'),
      notify,
    ];
  const breaking = lock.breakable ? [button(l10n.t('Break Lock…'), 'unlock', 'breakLock')] : [];
  return lock.liveness === 'dead' ? breaking : [...breaking, notify];
}

function lockRows(entry: LockEntry): TreeNode[] {
  const { lock } = entry;
  const description = inert(`${verdictText(entry)} · ${lastSegment(lock.root)}`, 200);
  const first = item(labelOf(lock), { description, iconPath: livenessIcon(lock) });
  const tooltip = (): vscode.MarkdownString => lockTooltip(lock);
  return [first, factRow(...holderRow(lock)), ...buttonsOf(entry)].map((row) => ({ tooltip, item: () => row }));
}

function topRows({ entries, obstacles }: Blockage): TreeNode[] {
  const all = buttonRow(l10n.t('Show All {0} Locks', entries.length), 'lock', 'lockkeeper.showLocks');
  return [
    ...entries.slice(0, MAX_LOCKS).flatMap(lockRows),
    ...(entries.length > MAX_LOCKS ? [{ item: () => all }] : []),
    ...obstacles.map(obstacleNode),
  ];
}

/** It is all that shows while the view is collapsed. */
function titleOf({ entries, obstacles: [obstacle] }: Blockage): string {
  const [entry] = entries;
  if (entries.length > 1) return l10n.t('Blocked by {0}', lockCount(entries.length));
  if (entry) return l10n.t('Blocked by {0}', labelOf(entry.lock));
  return obstacle
    ? l10n.t('{0} is {1}', lastSegment(obstacle.repository), obstacleStatus(obstacle))
    : l10n.t('Blocked');
}

/** Gives the function that draws it. */
export function createBlockedView({ extension, own }: Context): (blockage: Blockage) => void {
  const changed = own(new vscode.EventEmitter<undefined>());
  const setKeys = changedContext();
  let shown: Blockage = { entries: [], obstacles: [] };
  let opener: NodeJS.Timeout | undefined;
  const view = own(
    vscode.window.createTreeView<TreeNode>(BLOCKED_VIEW, {
      treeDataProvider: {
        onDidChangeTreeData: changed.event,
        getChildren: (parent) => (parent ? parent.children?.() : topRows(shown)),
        getTreeItem: (node) => node.item(),
        resolveTreeItem: (row, node) => Object.assign(row, { tooltip: node.tooltip?.() }),
      },
    }),
  );

  /**
   * VS Code starts any view in Source Control collapsed, and tells nobody when Source Control is on screen. By its
   * `when` clause the view can be opened only then, so we ask until it has opened once. From then on it is the person's.
   */
  function setOpening(wanted: boolean): void {
    clearInterval(opener);
    if (!wanted || extension.workspaceState.get(WAS_OPENED)) return;
    const open = (): void => void vscode.commands.executeCommand(`${BLOCKED_VIEW}.focus`, { preserveFocus: true });
    opener = setInterval(open, 1000);
  }

  own({ dispose: () => setOpening(false) });
  own(
    view.onDidChangeVisibility(({ visible }) => {
      if (!visible) return;
      setOpening(false);
      void extension.workspaceState.update(WAS_OPENED, true);
    }),
  );
  return (blockage) => {
    const isBlocked = blockage.entries.length + blockage.obstacles.length > 0;
    shown = blockage;
    view.title = inert(titleOf(blockage), 80);
    changed.fire(undefined);
    setKeys({ isBlocked });
    setOpening(isBlocked);
  };
}
