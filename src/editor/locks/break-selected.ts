/** Break Lock… on several rows. A lock in use is never among them: it takes its own two confirmations. */
import { l10n, window } from 'vscode';
import { reviewLocks, type Lock, type Snag } from '../../core/doors/locks';
import type { CommandTable } from '../commands/command';
import type { Context } from '../state/context';
import { isDead } from '../state/model';
import { holderText, lockCount, lockName, locksText, placePath, statusOf } from '../ui/wording';
import { LOCKS_VIEW } from '../views/locks-view';
import { withSelection } from '../views/selection';
import { breakOneLock } from './break';
import { breakConfirmed, confirmSeveral } from './break-all';

const SNAGS: Record<Snag, string> = {
  unread: l10n.t('could not be read again'),
  released: l10n.t('already released'),
  'in-use': l10n.t('in use'),
  changed: l10n.t('changed hands'),
  unbreakable: l10n.t('cannot be broken'),
};

async function breakSelected(context: Context, selected: readonly Lock[]): Promise<void> {
  const { consent, holds, keeper, messages } = context;
  const reviews = await window.withProgress({ location: { viewId: LOCKS_VIEW } }, () =>
    reviewLocks(keeper, selected, { interactive: true, mayReach: (url) => consent.mayReach(url) }),
  );
  const chosen: Lock[] = [];
  const leftOut = new Map<string, Lock[]>();
  for (const { lock, snag } of reviews) {
    const why = snag !== 'released' && holds.holdOf(lock) ? l10n.t('held by you') : snag && SNAGS[snag];
    if (why) leftOut.set(why, [...(leftOut.get(why) ?? []), lock]);
    else chosen.push(lock);
  }
  const notes = [...leftOut].map(([why, locks]) => l10n.t('Left out ({0}): {1}.', why, locksText(locks)));
  if (chosen.length === 0) return messages.info([l10n.t('No lock was broken.'), ...notes].join(' '));

  // A long list is cut short, so those in doubt come first.
  const doubtful = chosen.filter((lock) => !isDead(lock));
  const lines = [...doubtful, ...chosen.filter(isDead)].map(
    (lock) => `${lockName(lock, placePath(lock))} (${statusOf(lock)}): ${holderText(lock)}`,
  );
  if (doubtful.length > 0) {
    const warning = l10n.t(
      'Warning: {0} may still be in use. Breaking a lock that is in use can damage the repository.',
      lockCount(doubtful.length),
    );
    notes.unshift(warning);
  }
  if (await confirmSeveral(context, l10n.t('Break {0}?', lockCount(chosen.length)), lines, notes))
    await breakConfirmed(context, chosen);
}

export const breakCommands: CommandTable = { breakLock: withSelection(breakOneLock, breakSelected) };
