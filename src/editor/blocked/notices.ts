/** What is said of the locks that are in a person's way, and the way out that comes with it. */
import { commands, l10n } from 'vscode';
import { lastSegment } from '../../core/doors/locations';
import { describeProcess, type Lock } from '../../core/doors/locks';
import { holderActions } from '../locks/holder-actions';
import { offerRelease } from '../commands/release';
import type { Context } from '../state/context';
import { isBreakableStale } from '../state/model';
import type { Actions } from '../ui/messages';
import { labelOf, holderText } from '../ui/wording';
import { byUrgency } from './relevance';
import { takeNews } from './told';

const MAX_NAMED = 3;

/** `index.lock in shop` */
export function nameOf(lock: Lock): string {
  return l10n.t('{0} in {1}', labelOf(lock), lastSegment(lock.root));
}

const showLocks = (): Actions => ({ [l10n.t('Show Locks')]: () => commands.executeCommand('lockkeeper.showLocks') });

function breakLocks(locks: readonly Lock[]): Thenable<unknown> {
  const rows = locks.map((lock) => ({ lock }));
  return commands.executeCommand('lockkeeper.breakLock', rows[0], rows);
}

function breakAction(locks: readonly Lock[]): Actions {
  const breakable = locks.filter((lock) => lock.breakable);
  if (breakable.length === 0) return showLocks();
  return { [breakable.length === 1 ? l10n.t('Break Lock…') : l10n.t('Break Locks…')]: () => breakLocks(breakable) };
}

function staleWords(locks: readonly Lock[]): string {
  const [first] = locks;
  if (first && locks.length === 1) {
    const cause = first.lastHolder
      ? l10n.t('It was left by {0}, which has ended.', first.lastHolder)
      : l10n.t('Its holder has ended, so it will not go by itself.');
    return `${l10n.t('{0} is stale.', nameOf(first))} ${cause}`;
  }
  const names = locks.slice(0, MAX_NAMED).map(nameOf).join(', ');
  const list = locks.length > MAX_NAMED ? l10n.t('{0} and {1} more', names, locks.length - MAX_NAMED) : names;
  const [holder, ...others] = new Set(locks.map(({ lastHolder }) => lastHolder));
  const cause =
    holder && others.length === 0
      ? l10n.t('They were left by {0}, which has ended.', holder)
      : l10n.t('Their holders have ended.');
  return `${l10n.t('{0} locks are stale: {1}.', locks.length, list)} ${cause}`;
}

function doubtWords(lock: Lock): string {
  // Where a lock records nobody, the file's owner would pass for a holder.
  const words =
    lock.record === 'none'
      ? l10n.t("{0} is in the way, and we can't tell whether it is still in use.", nameOf(lock))
      : l10n.t("{0} is held by {1}, and we can't tell whether it is in use.", nameOf(lock), holderText(lock));
  return `${words} ${lock.reason}`;
}

function inUseWords(lock: Lock): string {
  const words = l10n.t('{0} is in use by {1}.', nameOf(lock), describeProcess(lock) ?? holderText(lock));
  return lock.waitingFor ? `${words} ${l10n.t('It is waiting for {0}.', lock.waitingFor)}` : words;
}

/**
 * One notification: of the live holder if there is one, else of all the stale locks, else of a lock in doubt.
 * The editor puts it in the place of one with the same words, so to tell again never shows two.
 */
export async function tell(context: Context, locks: readonly Lock[]): Promise<void> {
  const { extension, holds, messages, monitor } = context;
  const sorted = byUrgency(context.keeper.scanner, locks);
  const [first] = sorted;
  if (!first) return;
  const alike = sorted.filter(({ liveness }) => liveness === first.liveness);
  takeNews(extension.workspaceState, alike, monitor.snapshot.locks);
  const own = holds.holdOf(first);
  if (own) return offerRelease(context, own, l10n.t('You hold {0} in this window.', nameOf(first)));
  if (first.liveness === 'dead') return messages.warn(staleWords(alike), breakAction(alike));
  if (first.liveness === 'unknown') {
    // Each doubt has its own reason, so only the lock that is explained is offered.
    return messages.warn(doubtWords(first), { ...breakAction([first]), ...showLocks() });
  }
  const wait = (): unknown => commands.executeCommand('lockkeeper.notifyWhenReleased', { lock: first });
  const actions = await holderActions(first);
  messages.warn(inUseWords(first), {
    ...(Object.keys(actions).length > 0 ? actions : showLocks()),
    [l10n.t('Notify When Released')]: wait,
  });
}

/** For a click on a lock. That was the first of two, so stale locks go straight to their confirmation. */
export async function attend(context: Context, locks: readonly Lock[]): Promise<void> {
  await (locks.every(isBreakableStale) ? breakLocks(locks) : tell(context, locks));
}
