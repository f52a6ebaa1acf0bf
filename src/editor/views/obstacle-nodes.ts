/** The rows for repositories that something other than a lock blocks. */
import * as vscode from 'vscode';
import { displayUrl, lastSegment } from '../../core/doors/locations';
import type { Obstacle } from '../state/obstacles';
import { icon, paragraphs } from './appearance';
import { buttonRow, item, withServer, wrapped, type TreeNode } from './rows';

const { l10n } = vscode;

export function obstacleStatus({ isDamage }: Obstacle): string {
  return isDamage ? l10n.t('damaged') : l10n.t('blocked');
}

export function obstacleNode(obstacle: Obstacle): TreeNode {
  const { repository, location, cause, more } = obstacle;
  const words = cause.explanation ?? cause.message;
  const rest = more > 0 ? [l10n.t('The report has {0} more.', more)] : [];
  const tooltip = (): vscode.MarkdownString => paragraphs(displayUrl(repository), words, ...rest);
  return {
    location,
    tooltip,
    item: () =>
      item(lastSegment(repository), {
        id: `obstacle ${repository}`,
        description: withServer(obstacleStatus(obstacle), repository),
        iconPath: icon('warning', 'list.warningForeground'),
        collapsibleState: vscode.TreeItemCollapsibleState.Expanded,
      }),
    children: () =>
      [...wrapped(words, 2), buttonRow(l10n.t('Show Report'), 'checklist', 'lockkeeper.checkRepository', location)].map(
        (row) => ({ tooltip, item: () => row }),
      ),
  };
}
