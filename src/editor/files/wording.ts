/** The words for a file lock. They hold a server's text: make them inert to show them. */
import { l10n } from 'vscode';
import type { FileLock, WatchedRepository } from '../../core/doors/file-locks';
import { ageOf } from '../../core/doors/locks';
import { printable } from '../../core/doors/support';
import { shortAge } from '../views/lock-text';

/** Each part is cut short, so that a long one cannot push the rest out of sight. */
export const pathText = (path: string): string => printable(path, 200);

export function ownerText({ owner }: FileLock): string {
  return owner === null || owner.trim() === '' ? l10n.t('an unnamed user') : printable(owner, 80);
}

export function holderText(lock: FileLock): string {
  if (lock.elsewhere) return l10n.t('you in another work tree');
  return lock.mine ? l10n.t('you') : ownerText(lock);
}

/** In quotes, so that it cannot pass for our words. There is one or none. */
export function commentText({ comment }: FileLock, maxLength = 200): string[] {
  return comment ? [`“${printable(comment, maxLength)}”`] : [];
}

/** `successor` is the lock that the file of a lost one has now. */
export function lossText(successor: FileLock | undefined): string {
  return successor ? l10n.t('stolen by {0}', holderText(successor)) : l10n.t('broken');
}

/** Only the largest unit, such as `3h`, since rows are redrawn once a minute. */
export function ageText(lock: FileLock): string | undefined {
  const age = ageOf(lock);
  return !age || age.ahead ? undefined : shortAge(lock);
}

/** `bo for 3h 20m` */
export function heldText(lock: FileLock): string {
  const age = ageOf(lock);
  return !age || age.ahead ? holderText(lock) : l10n.t('{0} for {1}', holderText(lock), age.duration);
}

export function timeText(time: number): string {
  const date = new Date(time);
  const isToday = date.toDateString() === new Date().toDateString();
  return date.toLocaleString(undefined, { dateStyle: isToday ? undefined : 'short', timeStyle: 'short' });
}

export function heardText({ heard, problem }: WatchedRepository): string {
  if (!heard) return problem ? l10n.t('The locks are not known.') : l10n.t('Asking the server…');
  return problem
    ? l10n.t('May be out of date: last heard from the server at {0}.', timeText(heard.at))
    : l10n.t('Heard from the server at {0}.', timeText(heard.at));
}

/** A sentence to follow a claim about a lock, where the last read failed. */
export function caveats(repository: WatchedRepository): string[] {
  return repository.problem ? [heardText(repository)] : [];
}

export function fileCount(count: number): string {
  return count === 1 ? l10n.t('1 file') : l10n.t('{0} files', count.toLocaleString());
}

/** The path of one, or the count of several. */
export function filesText(files: readonly { readonly path: string }[]): string {
  const [first] = files;
  return first && files.length === 1 ? pathText(first.path) : fileCount(files.length);
}
