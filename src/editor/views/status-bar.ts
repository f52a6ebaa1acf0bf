import * as vscode from 'vscode';
import { lastSegment } from '../../core/doors/locations';
import type { Context } from '../state/context';
import { isCorrupt, isDead, type Model } from '../state/model';
import { inert } from '../ui/inert';
import { labelOf, lockCount, unreadCount } from '../ui/wording';
import { obstacleStatus } from './obstacle-nodes';

const { l10n } = vscode;

const MAX_NAME = 30;

function warningsOf(model: Model): string[] {
  const dead = model.count(isDead);
  const name = loneStale(model);
  const corrupt = model.count(isCorrupt);
  return [
    name !== undefined ? l10n.t('{0} is stale', name) : dead > 0 ? l10n.t('{0} stale', dead) : '',
    model.obstacles.length > 0 ? obstacleWords(model) : '',
    corrupt > 0 ? l10n.t('{0} corrupt', corrupt) : '',
    model.problems.length > 0 ? unreadCount(model) : '',
  ].filter((warning) => warning !== '');
}

/** The name of the only stale lock. A ref's is other people's text. */
function loneStale({ entries }: Model): string | undefined {
  const [only, ...others] = entries.filter(({ lock }) => isDead(lock));
  return only && only.lastSeen === undefined && others.length === 0 ? inert(labelOf(only.lock), MAX_NAME) : undefined;
}

function obstacleWords({ obstacles }: Model): string {
  const [only] = obstacles;
  return only && obstacles.length === 1
    ? `${inert(lastSegment(only.repository), MAX_NAME)} ${obstacleStatus(only)}`
    : l10n.t('{0} repositories blocked', obstacles.length);
}

function labelFor(model: Model): string {
  const { entries, obstacles, state } = model;
  const [[first], count, stale] = [entries, entries.length, loneStale(model)];
  if (stale !== undefined) return l10n.t('{0} stale', stale) + (count > 1 ? ` +${count - 1}` : '');
  if (count === 1 && first?.lock.liveness === 'alive' && !first.ours && first.lastSeen === undefined)
    return l10n.t('{0} in use', inert(labelOf(first.lock), MAX_NAME));
  if (count > 0) return String(count);
  if (obstacles.length > 0) return obstacleWords(model);
  // A zero would claim more than we know while some place is unread.
  return state === 'free' ? '0' : state === 'rows' ? '?' : '…';
}

export function createStatusBar({ model, own }: Context): void {
  const item = own(vscode.window.createStatusBarItem('locks', vscode.StatusBarAlignment.Left));
  item.name = 'Lockkeeper';
  item.command = 'lockkeeper.showLocks';

  own(
    model.onDidChange(() => {
      if (!model.hasPlaces) return item.hide();
      const count = model.entries.length;
      const warnings = warningsOf(model);
      const facts = count > 0 ? [l10n.t('{0} held', lockCount(count)), ...warnings] : warnings;
      if (model.scanning && facts.length > 0) facts.push(l10n.t('still looking'));
      const quiet = model.scanning ? l10n.t('looking for locks') : l10n.t('no locks are held');
      const summary = `Lockkeeper: ${facts.join(', ') || quiet}`;
      const symbol = model.state === 'free' ? '$(unlock)' : '$(lock)';
      item.text = `${symbol} ${labelFor(model)}${warnings.length > 0 ? ' $(warning)' : ''}`;
      item.backgroundColor = warnings.length > 0 ? new vscode.ThemeColor('statusBarItem.warningBackground') : undefined;
      item.tooltip = summary;
      item.accessibilityInformation = { label: summary, role: 'button' };
      item.show();
    }),
  );
}
