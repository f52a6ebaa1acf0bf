/** File locks in words. Each text is one inert line. */
import { formatDuration } from '../support/format';
import { printable } from '../support/safe-text';
import type { FileLock, FileResult } from './file-lock';

export function describeOwner({ owner, mine, elsewhere }: FileLock): string {
  if (owner === null) return mine ? 'you' : 'an unnamed owner';
  return `${printable(owner, 100)}${mine ? ' (you)' : elsewhere ? ' (you, in another work tree)' : ''}`;
}

/** `ada for 3h 20m (id 17)`, and any comment in quotes. */
export function describeClaim(lock: FileLock, now = Date.now()): string {
  const age = lock.since === null ? '' : ` for ${formatDuration(Math.max(0, now - Date.parse(lock.since)))}`;
  const comment = lock.comment ? `: "${printable(lock.comment, 200)}"` : '';
  return `${describeOwner(lock)}${age} (id ${printable(lock.id, 100)})${comment}`;
}

/** `successor` is the lock that its file has now. */
export function describeLoss({ path }: FileLock, successor: FileLock | undefined): string {
  const fate = successor
    ? `was stolen: ${describeOwner(successor)} has it now.`
    : 'was broken. Lock it again before you go on.';
  return `Your lock on ${printable(path)} ${fate}`;
}

/** Whether the file is now as the person asked. */
export function isDone({ outcome }: FileResult): boolean {
  return outcome !== 'held' && outcome !== 'changed' && outcome !== 'failed';
}

/** `name` is what the person calls the file. */
export function describeFileResult(result: FileResult, name = result.path): string {
  const file = printable(name);
  switch (result.outcome) {
    case 'locked':
      return `Locked ${file}.`;
    case 'already-mine':
      return `You have ${file} locked already.`;
    case 'unlocked':
      return `Unlocked ${file}${result.lock.mine ? '' : `, which was locked by ${describeClaim(result.lock)}`}.`;
    case 'gone':
      return `${file} had been unlocked already.`;
    case 'held':
      return `${file} is locked by ${describeClaim(result.lock)}.`;
    case 'changed':
      return `Left ${file} alone. It has been locked anew, by ${describeClaim(result.lock)}.`;
    case 'failed':
      return `${file}: ${printable(result.problem.message)}`;
  }
}
