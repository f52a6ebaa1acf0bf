/** Breaking several locks: all that are stale, or the selected rows. One question lists them, as just read. */
import { l10n, window } from 'vscode';
import {
  breakLocks,
  describeHolder,
  isFree,
  reviewLocks,
  type Lock,
  type Snag,
  type Turn,
} from '../../core/doors/locks';
import { groupBy, printable } from '../../core/doors/support';
import type { CommandTable } from '../commands/command';
import { showProgress } from '../commands/progress';
import { offerCheck } from '../maintenance/check';
import type { Context } from '../state/context';
import { isBreakableStale, isDead } from '../state/model';
import { holderText, lockCount, lockName, locksText, placePath, statusOf } from '../ui/wording';
import { LOCKS_VIEW } from '../views/locks-view';
import { withSelection } from '../views/selection';
import { noneFound } from '../views/targets';
import { breakOneLock, confirmAndBreak, removedIn, revivalOf, wordsOf } from './break';

/** The log has the rest. */
const MAX_NOTES = 2;

const SNAGS: Record<Snag, string> = {
  unread: l10n.t('could not be read again'),
  released: l10n.t('already released'),
  'in-use': l10n.t('in use'),
  changed: l10n.t('changed hands'),
  unbreakable: l10n.t('cannot be broken'),
};

interface Spared {
  readonly lock: Lock;
  readonly why: string;
}

/** A sentence for each reason. */
function leftOutNotes(spared: readonly Spared[]): string[] {
  return [...groupBy(spared, ({ why }) => why)].map(([why, group]) =>
    l10n.t('Left out ({0}): {1}.', why, locksText(group.map(({ lock }) => lock))),
  );
}

/** Reads again only the locks that are shown as dead, so that no other server can delay it or ask for a login. */
async function findDead({ consent, holds, keeper, monitor }: Context): Promise<{ dead: Lock[]; leftOut: string[] }> {
  const shown = (): Lock[] =>
    monitor.snapshot.locks.filter(
      (lock) => isBreakableStale(lock) && !monitor.snapshot.unread.has(lock.url) && consent.mayReach(lock.url),
    );
  // A holder that ended a moment ago has not been noticed yet.
  if (monitor.snapshot.scanning || shown().length === 0) await monitor.refresh();
  const reviews = await reviewLocks(keeper, shown(), { interactive: true, mayReach: (url) => consent.mayReach(url) });
  const held = reviews.filter(({ snag }) => snag !== 'unread' && snag !== 'released').map(({ lock }) => lock);
  const reviewed = new Set(reviews.map(({ lock }) => lock.url));
  const others = monitor.snapshot.locks.filter(({ url }) => !reviewed.has(url));
  const whyOf = (lock: Lock): string => {
    if (holds.holdOf(lock)) return l10n.t('held by you');
    if (!isDead(lock)) return statusOf(lock);
    return lock.breakable ? SNAGS.unread : SNAGS.unbreakable;
  };
  const spared = [
    ...[...held.filter((lock) => !isBreakableStale(lock)), ...others].map((lock) => ({ lock, why: whyOf(lock) })),
    ...reviews.filter(({ snag }) => snag === 'unread').map(({ lock }) => ({ lock, why: SNAGS.unread })),
  ];
  return { dead: held.filter(isBreakableStale), leftOut: leftOutNotes(spared) };
}

/** Takes a line for each lock. */
function confirmSeveral(
  { messages }: Context,
  question: string,
  lines: readonly string[],
  notes: readonly string[],
): Promise<boolean> {
  const one = lines.length === 1;
  return messages.confirm(
    question,
    [...messages.bullets('Asking to break', lines), ...notes],
    one ? l10n.t('Break Lock') : l10n.t('Break Locks'),
    one ? l10n.t('Keep Lock') : l10n.t('Keep Locks'),
  );
}

/** What there is to say of a lock beyond the count. */
function noteOn(turn: Turn): string | undefined {
  if (turn.outcome === 'kept') return undefined;
  if (turn.outcome === 'released') return l10n.t('Some had already been released.');
  return turn.outcome === 'broken' ? turn.advice : wordsOf(turn);
}

function report(
  context: Context,
  asked: number,
  turns: readonly Turn[],
  advice: readonly string[],
  leftOut: readonly string[],
): void {
  const ending = (...outcomes: Turn['outcome'][]): Turn[] => turns.filter(({ outcome }) => outcomes.includes(outcome));
  const troubles = [...ending('displaced'), ...ending('changed', 'failed')];
  const notes = [...new Set([...troubles.map(noteOn), ...advice, ...turns.filter(isFree).map(noteOn)])].filter(Boolean);
  const [hidden, untried, revived] = [notes.length - MAX_NOTES, asked - turns.length, ending('kept').length];
  const summary = [
    l10n.t('Broke {0} of {1}.', ending('broken').length, lockCount(asked)),
    ...(untried > 0 ? [l10n.t('You cancelled, so the other {0} stayed.', lockCount(untried))] : []),
    ...(revived > 0 ? [l10n.t('Left alone: {0} that may be in use now.', lockCount(revived))] : []),
    ...notes.slice(0, MAX_NOTES),
    ...(hidden > 0 ? [l10n.t('Read the log, which has {0} more to attend to.', hidden)] : []),
    ...leftOut,
  ].join(' ');
  context.messages[troubles.length > 0 || hidden > 0 ? 'warn' : 'info'](summary, offerCheck(context, removedIn(turns)));
}

async function breakAllDeadLocks(context: Context): Promise<void> {
  const { messages } = context;
  const { dead, leftOut } = await window.withProgress({ location: { viewId: LOCKS_VIEW } }, () => findDead(context));
  if (dead.length === 0) {
    const none = noneFound(context, l10n.t('There is no stale lock to break.'));
    return messages.info([none, ...leftOut].join(' '));
  }
  const lines = dead.map((lock) => `${lockName(lock, placePath(lock))}: ${describeHolder(lock.holder)}`);
  const question = dead.length === 1 ? l10n.t('Break 1 stale lock?') : l10n.t('Break {0} stale locks?', dead.length);
  if (await confirmSeveral(context, question, lines, leftOut)) await breakConfirmed(context, dead, leftOut);
}

async function breakConfirmed(
  context: Context,
  locks: readonly Lock[],
  leftOut: readonly string[] = [],
): Promise<void> {
  const { keeper, log, monitor } = context;
  let done = 0;
  const { turns, advice } = await showProgress(l10n.t('Breaking locks'), ({ signal, onProgress }) =>
    breakLocks(keeper, locks, {
      signal,
      interactive: true,
      // One whose verdict got worse is asked about when the others are done.
      agree: (_lock, earlier) => !earlier,
      onTurn(turn) {
        onProgress(l10n.t('{0} of {1}', ++done, locks.length));
        // The core logs a plain break itself.
        const note = noteOn(turn);
        if (note) log[turn.outcome === 'failed' ? 'error' : 'info'](printable(`${turn.lock.url}: ${note}`));
      },
    }),
  );
  for (const words of advice) log.info(printable(words, 8000));
  report(context, locks.length, turns, advice, leftOut);
  // The watchers have seen most of these go already.
  const shown = new Set(monitor.snapshot.locks.map(({ url }) => url));
  await monitor.recheck(...locks.map(({ url }) => url).filter((url) => shown.has(url)));
  if (turns.length < locks.length) return;
  // Keeping one keeps the rest: a single failed look-up can put hundreds in doubt.
  for (const { lock, outcome } of turns)
    if (outcome === 'kept' && !(await confirmAndBreak(context, lock, revivalOf(lock)))) break;
}

/** A lock in use is never among them: it takes its own two confirmations. */
async function breakSelected(context: Context, selected: readonly Lock[]): Promise<void> {
  const { consent, holds, keeper, messages } = context;
  const reviews = await window.withProgress({ location: { viewId: LOCKS_VIEW } }, () =>
    reviewLocks(keeper, selected, { interactive: true, mayReach: (url) => consent.mayReach(url) }),
  );
  const chosen: Lock[] = [];
  const spared: Spared[] = [];
  for (const { lock, snag } of reviews) {
    const why = snag !== 'released' && holds.holdOf(lock) ? l10n.t('held by you') : snag && SNAGS[snag];
    if (why) spared.push({ lock, why });
    else chosen.push(lock);
  }
  const notes = leftOutNotes(spared);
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

export const breakCommands: CommandTable = { breakAllDeadLocks, breakLock: withSelection(breakOneLock, breakSelected) };
