/** A break is always of a lock that was read for the occasion, shown, and confirmed: never of what a row remembers. */
import { l10n } from 'vscode';
import { breakLocks, describeHolder, isFree, rereadLock, type Lock, type Turn } from '../../core/doors/locks';
import { printable } from '../../core/doors/support';
import { withTarget, type Command } from '../commands/command';
import { offerCheck } from '../maintenance/check';
import type { Context } from '../state/context';
import { factsOf, lockName } from '../ui/wording';
import { lockTarget } from '../views/targets';
import { offerRelease } from '../commands/release';
import { holderActions } from './holder-actions';

function warningsOf(lock: Lock): string[] {
  if (lock.liveness === 'dead') return [];
  if (lock.liveness === 'alive') {
    return [l10n.t('Warning: the holder is still running. Breaking its lock can damage the repository.')];
  }
  return [l10n.t('Warning: the holder may still be running. If it is, breaking its lock can damage the repository.')];
}

async function confirmBreak({ messages, monitor }: Context, lock: Lock, news: string | undefined): Promise<boolean> {
  const lines = [
    ...(news === undefined ? [] : [news, '']),
    ...warningsOf(lock),
    printable(monitor.recall(lock).reason, 400),
    ...(lock.breakEffect
      ? [lock.breakEffect]
      : lock.liveness === 'dead'
        ? [l10n.t('Breaking removes the lock and nothing else.')]
        : []),
    '',
    ...factsOf(lock).map(([name, value]) => `${name}: ${value}`),
  ];
  const keep = l10n.t('Keep Lock');
  const question = l10n.t('Break the {0}?', lockName(lock));
  if (!(await messages.confirm(question, lines, l10n.t('Break Lock'), keep, await holderActions(lock)))) return false;
  if (lock.liveness !== 'alive') return true;
  return messages.confirm(
    l10n.t('The holder is still running. Break its lock anyway?'),
    [
      l10n.t('{0} may be writing now, and will not know that its lock is gone.', describeHolder(lock.holder)),
      l10n.t('It is safer to let that process finish, or to end it first.'),
    ],
    l10n.t('Break Lock Anyway'),
    keep,
  );
}

async function breakLock(context: Context, listed: Lock): Promise<void> {
  const { consent, holds, keeper, messages, monitor } = context;
  await consent.require(listed.url);
  const lock = await rereadLock(keeper, listed.url, { interactive: true });
  const changed = lock?.fingerprint !== listed.fingerprint;
  if (changed) await monitor.recheck(listed.url);
  if (!lock) return messages.info(l10n.t('The {0} has already been released.', lockName(listed)));
  const own = holds.holdOf(lock);
  if (own)
    return offerRelease(context, own, l10n.t('You hold the {0} in this window. Release it instead.', lockName(lock)));
  if (!lock.breakable) {
    return messages.warn(
      l10n.t('The {0} cannot be broken. {1}', lockName(lock), lock.unbreakableReason ?? ''),
      await holderActions(lock),
    );
  }
  const news = changed ? l10n.t('This lock has changed hands since it was listed. This is its new holder.') : undefined;
  await confirmAndBreak(context, lock, news);
}

/** For a lock whose verdict got worse after it was confirmed. */
export function revivalOf({ liveness }: Lock): string {
  return liveness === 'alive'
    ? l10n.t('The lock was not broken, because it is in use now.')
    : l10n.t('The lock was not broken, because it may be in use now.');
}

export const wordsOf = ({ message, advice }: Turn): string => [message].concat(advice ?? []).join(' ');

export function removedIn(turns: readonly Turn[]): Lock[] {
  return turns.filter(({ outcome }) => outcome === 'broken' || outcome === 'displaced').map(({ lock }) => lock);
}

/** Gives whether the person wanted it broken. */
export async function confirmAndBreak(context: Context, listed: Lock, news: string | undefined): Promise<boolean> {
  const { keeper, messages, monitor } = context;
  const { turns } = await breakLocks(keeper, [listed], {
    interactive: true,
    asks: true,
    async agree(lock, earlier) {
      if (earlier) await monitor.recheck(lock.url);
      return confirmBreak(context, lock, earlier ? revivalOf(lock) : news);
    },
  });
  const [turn] = turns;
  if (!turn || turn.outcome === 'kept') return false;
  await monitor.recheck(listed.url);
  if (turn.outcome === 'failed') throw turn.error;
  messages[isFree(turn) ? 'info' : 'warn'](wordsOf(turn), offerCheck(context, removedIn(turns)));
  return true;
}

export const breakOneLock: Command = withTarget(lockTarget(l10n.t('Choose the lock to break')), breakLock);
