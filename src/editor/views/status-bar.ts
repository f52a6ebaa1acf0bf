import * as vscode from 'vscode';
import type { Context } from '../state/context';
import { isCorrupt, isDead, type Model } from '../state/model';
import { lockCount, unreadCount } from '../ui/wording';

const { l10n } = vscode;

function warningsOf(model: Model): string[] {
  const dead = model.count(isDead);
  const corrupt = model.count(isCorrupt);
  return [
    dead > 0 ? l10n.t('{0} dead', dead) : '',
    corrupt > 0 ? l10n.t('{0} corrupt', corrupt) : '',
    model.problems.length > 0 ? unreadCount(model.problems) : '',
  ].filter((warning) => warning !== '');
}

/** It shows only counts and our own words, so nobody else's text can reach it. */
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
      // A zero would claim more than we know while some place is unread.
      const number = count > 0 ? String(count) : model.state === 'free' ? '0' : model.state === 'rows' ? '?' : '…';
      const symbol = model.state === 'free' ? '$(unlock)' : '$(lock)';
      item.text = `${symbol} ${number}${warnings.length > 0 ? ' $(warning)' : ''}`;
      item.backgroundColor = warnings.length > 0 ? new vscode.ThemeColor('statusBarItem.warningBackground') : undefined;
      item.tooltip = summary;
      item.accessibilityInformation = { label: summary, role: 'button' };
      item.show();
    }),
  );
}
