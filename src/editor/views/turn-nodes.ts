/** The rows of a turn that others wait for. Those who wait are its siblings, as a lock's facts are. */
import { l10n } from 'vscode';
import { displayUrl, lastSegment } from '../../core/doors/locations';
import type { Ticket } from '../../core/doors/locks';
import { inert } from '../ui/inert';
import { icon, paragraphs } from './appearance';
import { item, type TreeNode } from './rows';
import type { Line } from '../turns/queues';

/** A crowd must not push the locks out of sight. */
const MAX_WAITING = 3;

const named = ({ command, pid }: Ticket): string => l10n.t('"{0}" (pid {1})', command, pid);

function row(label: string, description: string, iconId: string, ...sentences: string[]): TreeNode {
  const accessibilityInformation = { label: inert(sentences.join(' ')) };
  return {
    item: () => item(label, { description: inert(description, 200), iconPath: icon(iconId), accessibilityInformation }),
    tooltip: () => paragraphs(...sentences),
  };
}

export function turnNodes({ holder, waiting, repository }: Line): TreeNode[] {
  const waits = (ticket: Ticket): string => l10n.t('{0} waits for {1}.', named(ticket), named(holder));
  const shown = waiting.length > MAX_WAITING ? waiting.slice(0, MAX_WAITING - 1) : waiting;
  const more = l10n.t('{0} more wait', waiting.length - shown.length);
  // The state comes first, since a long command is cut off.
  return [
    row(
      l10n.t('Has the turn'),
      `${holder.command} · ${lastSegment(repository)}`,
      'play-circle',
      l10n.t('{0} has the turn in {1}.', named(holder), displayUrl(repository)),
    ),
    ...shown.map((ticket) => row(l10n.t('Waits'), ticket.command, 'watch', waits(ticket))),
    ...(shown === waiting ? [] : [row(more, '', 'watch', ...waiting.slice(shown.length, 20).map(waits))]),
  ];
}
