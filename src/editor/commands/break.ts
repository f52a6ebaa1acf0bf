/** A break is always of a lock that was read for the occasion, shown, and confirmed: never of what a row remembers. */
import { l10n } from 'vscode';
import { messageOf } from '../../core/errors';
import { describeHolder } from '../../core/locks/describe';
import type { BreakResult, Lock } from '../../core/locks/lock';
import { printable } from '../../core/support/safe-text';
import { displayUrl } from '../../core/transport/location';
import type { Context } from '../context';
import { offerCheck } from '../maintenance/check';
import { isDead } from '../model';
import { rereadLock } from '../reread';
import { factsOf, lockCount, lockName } from '../wording';
import { withTarget, type CommandTable } from './command';
import { offerRelease } from './hold';
import { lockTarget, noneFound } from './targets';

/** A modal does not scroll on every platform. */
const MAX_LISTED = 12;

function warningsOf(lock: Lock): string[] {
  if (lock.liveness === 'dead') return [];
  if (lock.liveness === 'alive') {
    return [l10n.t('Warning: the holder is still running. Breaking its lock can damage the repository.')];
  }
  return [l10n.t('Warning: the holder may still be running. If it is, breaking its lock can damage the repository.')];
}

async function confirmBreak({ messages }: Context, lock: Lock, changed: boolean): Promise<boolean> {
  const lines = [
    ...(changed ? [l10n.t('This lock has changed hands since it was listed. This is its new holder.'), ''] : []),
    ...warningsOf(lock),
    printable(lock.reason, 400),
    '',
    ...factsOf(lock).map(([name, value]) => `${name}: ${value}`),
  ];
  if (!(await messages.confirm(l10n.t('Break the {0}?', lockName(lock)), lines, l10n.t('Break Lock')))) return false;
  if (lock.liveness !== 'alive') return true;
  return messages.confirm(
    l10n.t('The holder is still running. Break its lock anyway?'),
    [
      l10n.t('{0} may be writing now, and will not know that its lock is gone.', describeHolder(lock.holder)),
      l10n.t('It is safer to let that process finish, or to end it first.'),
    ],
    l10n.t('Break Lock Anyway'),
  );
}

async function breakConfirmed({ keeper, monitor }: Context, lock: Lock): Promise<BreakResult> {
  try {
    return await keeper.breakLock(lock, { interactive: true });
  } finally {
    await monitor.recheck(lock.url);
  }
}

function wordsOf({ message, advice }: BreakResult): string {
  return advice === undefined ? message : `${message} ${advice}`;
}

function isFree({ outcome }: BreakResult): boolean {
  return outcome === 'broken' || outcome === 'released';
}

function wasRemoved({ outcome }: BreakResult): boolean {
  return outcome === 'broken' || outcome === 'displaced';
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
    return messages.warn(l10n.t('The {0} cannot be broken. {1}', lockName(lock), lock.unbreakableReason ?? ''));
  }
  if (!(await confirmBreak(context, lock, changed))) return;
  const result = await breakConfirmed(context, lock);
  const actions = offerCheck(context, wasRemoved(result) ? [lock] : []);
  if (isFree(result)) messages.info(wordsOf(result), actions);
  else messages.warn(wordsOf(result), actions);
}

function confirmBreakAll({ log, messages }: Context, locks: readonly Lock[]): Promise<boolean> {
  const lines = locks.map(({ kind, name, root, holder }) => {
    const place = name === null ? displayUrl(root) : `${displayUrl(root)} (${name})`;
    return l10n.t('• {0} lock of {1}: {2}', kind, place, describeHolder(holder));
  });
  if (lines.length > MAX_LISTED) {
    for (const line of lines) log.info(printable(`Asking to break ${line}`));
    log.show(true);
    lines.splice(MAX_LISTED, Infinity, l10n.t('…and {0} more, listed in the log.', locks.length - MAX_LISTED));
  }
  const question = l10n.t('Break {0} left by ended processes?', lockCount(locks.length));
  return messages.confirm(question, lines, locks.length === 1 ? l10n.t('Break Lock') : l10n.t('Break Locks'));
}

async function breakAllDeadLocks(context: Context): Promise<void> {
  const { log, messages, monitor } = context;
  await monitor.refresh({ interactive: true });
  const { locks, stale } = monitor.snapshot;
  const dead = locks.filter((lock) => isDead(lock) && lock.breakable && !stale.has(lock.url));
  if (dead.length === 0) return messages.info(noneFound(context, l10n.t('There is no dead lock to break.')));
  if (!(await confirmBreakAll(context, dead))) return;

  let broken = 0;
  const removed: Lock[] = [];
  const advice = new Set<string>();
  const troubles: string[] = [];
  for (const lock of dead) {
    try {
      const result = await breakConfirmed(context, lock);
      log.info(printable(`${lock.url}: ${wordsOf(result)}`));
      if (result.outcome === 'broken') broken += 1;
      if (wasRemoved(result)) removed.push(lock);
      if (!isFree(result)) troubles.push(wordsOf(result));
      else if (result.outcome === 'released') advice.add(l10n.t('Some had already been released.'));
      else if (result.advice !== undefined) advice.add(result.advice);
    } catch (error) {
      troubles.push(messageOf(error));
    }
  }
  const summary = [l10n.t('Broke {0} of {1}.', broken, lockCount(dead.length)), ...troubles, ...advice].join(' ');
  const actions = offerCheck(context, removed);
  if (troubles.length > 0) messages.warn(summary, actions);
  else messages.info(summary, actions);
}

export const breakCommands: CommandTable = {
  breakLock: withTarget(
    lockTarget(() => l10n.t('Choose the lock to break')),
    breakLock,
  ),
  breakAllDeadLocks,
};
