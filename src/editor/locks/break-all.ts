/** Break All Stale Locks. As for one lock, only what was read for the occasion, listed and confirmed is broken. */
import { l10n, window } from 'vscode';
import { describeHolder, Rejudge, rereadLocks, type BreakResult, type Lock } from '../../core/doors/locks';
import { messageOf, printable, withoutUrlPasswords } from '../../core/doors/support';
import type { CommandTable } from '../commands/command';
import { showProgress } from '../commands/progress';
import { offerCheck } from '../maintenance/check';
import type { Context } from '../state/context';
import { isDead } from '../state/model';
import { lockCount, lockName, placePath } from '../ui/wording';
import { LOCKS_VIEW } from '../views/locks-view';
import { noneFound } from '../views/targets';
import { askAgain } from './break';
import { isFree, wasRemoved, wordsOf } from './break-result';

/** The log has the rest. */
const MAX_NOTES = 2;

interface Tally {
  broken: number;
  /** Those that a cancellation spared. */
  untried: number;
  readonly removed: Lock[];
  /** Those that had a worse verdict when their turn came, as they were then. */
  readonly revived: Lock[];
  /** The gravest first. */
  readonly troubles: string[];
  readonly advice: Set<string>;
}

function canGo(lock: Lock | undefined): lock is Lock {
  return lock !== undefined && isDead(lock) && lock.breakable;
}

/** Reads again only the locks that are shown as dead, so that no other server can delay it or ask for a login. */
async function findDead({ consent, keeper, monitor }: Context): Promise<{ dead: Lock[]; unread: number }> {
  const shown = (): Lock[] =>
    monitor.snapshot.locks.filter(
      (lock) => canGo(lock) && !monitor.snapshot.stale.has(lock.url) && consent.mayReach(lock.url),
    );
  // A holder that ended a moment ago has not been noticed yet.
  if (monitor.snapshot.scanning || shown().length === 0) await monitor.refresh();
  const readings = [...(await rereadLocks(keeper, shown(), { interactive: true })).values()];
  const read = readings.flatMap((reading) => (reading.status === 'fulfilled' ? [reading.value] : []));
  return { dead: read.filter(canGo), unread: readings.length - read.length };
}

/** Takes a line for each lock. */
export function confirmSeveral(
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

function count(tally: Tally, lock: Lock, result: BreakResult): void {
  if (result.outcome === 'broken') tally.broken += 1;
  if (wasRemoved(result)) tally.removed.push(lock);
  if (result.outcome === 'displaced') tally.troubles.unshift(wordsOf(result));
  else if (!isFree(result)) tally.troubles.push(wordsOf(result));
  else if (result.outcome === 'released') tally.advice.add(l10n.t('Some had already been released.'));
  else if (result.advice !== undefined) tally.advice.add(result.advice);
}

/** Cancel takes effect between two locks, so that no break is left half done. */
function breakEach({ keeper, log }: Context, locks: readonly Lock[]): Promise<Tally> {
  return showProgress(l10n.t('Breaking locks'), async ({ signal, onProgress }) => {
    const tally: Tally = {
      broken: 0,
      untried: locks.length,
      removed: [],
      revived: [],
      troubles: [],
      advice: new Set(),
    };
    const rejudge = new Rejudge(keeper, locks, { interactive: true });
    for (const [index, lock] of locks.entries()) {
      if (signal.aborted) break;
      tally.untried -= 1;
      onProgress(l10n.t('{0} of {1}', index + 1, locks.length));
      try {
        const worse = await rejudge.worsened(lock);
        if (worse) {
          tally.revived.push(worse);
          continue;
        }
        const result = await keeper.breakLock(lock, { interactive: true });
        count(tally, lock, result);
        // The core logs a plain break itself.
        if (result.outcome !== 'broken' || result.advice !== undefined) log.info(printable(wordsOf(result)));
      } catch (error) {
        const cause = withoutUrlPasswords(messageOf(error));
        tally.troubles.push(cause);
        log.error(printable(`${lock.url}: ${cause}`));
      }
    }
    return tally;
  });
}

function report(context: Context, asked: number, tally: Tally): void {
  const { broken, untried, removed, revived, troubles, advice } = tally;
  const notes = [...new Set(troubles), ...advice];
  const hidden = notes.length - MAX_NOTES;
  const summary = [
    l10n.t('Broke {0} of {1}.', broken, lockCount(asked)),
    ...(untried > 0 ? [l10n.t('You cancelled, so the other {0} stayed.', lockCount(untried))] : []),
    ...(revived.length > 0 ? [l10n.t('Left alone: {0} that may be in use now.', lockCount(revived.length))] : []),
    ...notes.slice(0, MAX_NOTES),
    ...(hidden > 0 ? [l10n.t('Read the log, which has {0} more to attend to.', hidden)] : []),
  ].join(' ');
  context.messages[troubles.length > 0 || hidden > 0 ? 'warn' : 'info'](summary, offerCheck(context, removed));
}

async function breakAllDeadLocks(context: Context): Promise<void> {
  const { messages } = context;
  const { dead, unread } = await window.withProgress({ location: { viewId: LOCKS_VIEW } }, () => findDead(context));
  const leftOut = unread > 0 ? [l10n.t('Left out: {0} that could not be read again.', lockCount(unread))] : [];
  if (dead.length === 0)
    return messages.info(leftOut[0] ?? noneFound(context, l10n.t('There is no stale lock to break.')));
  const lines = dead.map((lock) => `${lockName(lock, placePath(lock))}: ${describeHolder(lock.holder)}`);
  const question = dead.length === 1 ? l10n.t('Break 1 stale lock?') : l10n.t('Break {0} stale locks?', dead.length);
  if (await confirmSeveral(context, question, lines, leftOut)) await breakConfirmed(context, dead);
}

export async function breakConfirmed(context: Context, locks: readonly Lock[]): Promise<void> {
  const { monitor } = context;
  const tally = await breakEach(context, locks);
  report(context, locks.length, tally);
  // Each recheck builds a snapshot, and the watchers have seen most of these go already.
  for (const { url } of locks) if (monitor.snapshot.locks.some((lock) => lock.url === url)) await monitor.recheck(url);
  if (tally.untried > 0) return;
  // Keeping one keeps the rest: a single failed look-up can put hundreds in doubt.
  for (const lock of tally.revived) if (!(await askAgain(context, lock))) break;
}

export const breakAllCommands: CommandTable = { breakAllDeadLocks };
