/** What a server's refusal means. Version 3 has one status for most failures, so the words count too. */
import { LockkeeperError } from '../../support/errors';
import { FULL_DISK_WORDS, pathError, serverDiskFull, type PathErrorCode } from '../../support/path-errors';
import { printable } from '../../support/safe-text';
import { Status } from './packets';

/** ProFTPD sends some statuses of later versions. */
const CODES: Partial<Record<number, PathErrorCode>> = {
  [Status.noSuchFile]: 'not-found',
  [Status.permissionDenied]: 'permission-denied',
  [Status.noSuchPath]: 'not-found',
  [Status.alreadyExists]: 'already-exists',
};
/** Only as the last words: a path may come before them. */
const ABSENT =
  /(^|: )(not a directory|no such file( or directory)?|file does not exist|(object|directory) not found)$/i;

export const meansAbsent = (status: number, words: string): boolean =>
  CODES[status] === 'not-found' || (status === Status.failure && ABSENT.test(words.trim()));

export function refusal(server: string, path: string, status: number, words: string): LockkeeperError {
  const code = meansAbsent(status, words) ? 'not-found' : CODES[status];
  if (code) return pathError(code, path);
  if (status === Status.noSpace || status === Status.quotaExceeded || FULL_DISK_WORDS.test(words.replaceAll(path, '')))
    return serverDiskFull(server, path);
  return new LockkeeperError(
    status === Status.unsupported ? 'unsupported' : 'io',
    `${server} failed on ${path} (${printable(words, 200) || `status ${status}`}). Check it on the server.`,
  );
}

/** Of a READLINK on what is no link. ProFTPD says "unsupported" by number there, but in words "invalid". */
export function deniesLinks(status: number, words: string): boolean {
  return (
    /not implemented|unsupported|not supported/i.test(words) ||
    (status === Status.unsupported && !/invalid/i.test(words))
  );
}
