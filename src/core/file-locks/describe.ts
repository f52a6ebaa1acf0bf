/** File locks in words. Each text is one inert line. */
import { formatDuration } from '../support/format';
import { printable } from '../support/safe-text';
import type { FileLock, FileResult } from './file-lock';

export function describeOwner({ owner, mine }: FileLock): string {
  if (owner === null) return mine ? 'you' : 'an unnamed owner';
  return `${printable(owner, 100)}${mine ? ' (you)' : ''}`;
}

/** `ada for 3h 20m (id 17)`. */
export function describeClaim(lock: FileLock, now = Date.now()): string {
  const age = lock.since === null ? '' : ` for ${formatDuration(Math.max(0, now - Date.parse(lock.since)))}`;
  return `${describeOwner(lock)}${age} (id ${printable(lock.id, 100)})`;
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
