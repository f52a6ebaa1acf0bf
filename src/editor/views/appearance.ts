import * as vscode from 'vscode';
import type { Lock } from '../../core/doors/locks';
import { inertMarkdown } from '../ui/inert';
import { capitalised, factsOf, lockName } from '../ui/wording';

export function icon(id: string, colour?: string): vscode.ThemeIcon {
  return new vscode.ThemeIcon(id, colour === undefined ? undefined : new vscode.ThemeColor(colour));
}

/** The shapes differ, so that colour is never the only sign. */
export function livenessIcon(lock: Lock): vscode.ThemeIcon {
  if (lock.state === 'corrupt') return icon('warning', 'list.warningForeground');
  if (lock.liveness === 'dead') return icon('error', 'list.errorForeground');
  return lock.liveness === 'alive' ? icon('pulse', 'charts.green') : icon('question');
}

export function paragraphs(...texts: readonly string[]): vscode.MarkdownString {
  return new vscode.MarkdownString(texts.map((text) => inertMarkdown(text)).join('\n\n'));
}

export function lockTooltip(lock: Lock): vscode.MarkdownString {
  const facts = [[vscode.l10n.t('Blocks'), lock.blocks] as const, ...factsOf(lock)].map(
    ([name, value]) => `**${inertMarkdown(name)}:** ${inertMarkdown(value)}`,
  );
  const sentences = [lock.reason, lock.unbreakableReason ?? ''].join(' ');
  const title = `**${inertMarkdown(capitalised(lockName(lock)))}** · ${inertMarkdown(capitalised(lock.system))}`;
  return new vscode.MarkdownString([title, inertMarkdown(sentences), facts.join('  \n')].join('\n\n'));
}
