/** What a server's replies mean. FTP has one code, 550, for most refusals, so the words matter too. */
import { LockkeeperError } from '../../support/errors';
import { FULL_DISK_WORDS, serverDiskFull, type PathErrorCode } from '../../support/path-errors';
import { printable } from '../../support/safe-text';

export interface Reply {
  readonly code: number;
  /** Every line, with its code. */
  readonly message: string;
}

/** A later try may work, and trying again cannot do a thing twice. */
export class TemporaryFailure extends LockkeeperError {
  constructor(server: string, why: Reply | string) {
    super('io', `${server} cannot do this just now (${typeof why === 'string' ? why : quote(why)}). Try again later.`);
  }
}

const REASONS: readonly (readonly [RegExp, PathErrorCode])[] = [
  [/permission|denied|privileges|not permitted|outside the user/i, 'permission-denied'],
  [
    /no such file or directory|not a directory|cannot find the (file|path)|file does not exist|^450 path +not found/i,
    'not-found',
  ],
  [/is a directory|not a (regular|plain) file/i, 'not-a-file'],
  [/directory not empty/i, 'not-empty'],
  [/file exists|already exists/i, 'already-exists'],
  [/read-only file system/i, 'read-only'],
];

const CUT =
  /\btruncated|too many (files|entries|matches|items)|(partial|incomplete) list|list(ing)? (is )?(incomplete|limit)|only the first \d/i;

export function isDone({ code }: Reply): boolean {
  return code >= 200 && code < 300;
}

export function isTemporary({ code }: Reply): boolean {
  return code >= 400 && code < 500;
}

export function isUnknownCommand({ code }: Reply): boolean {
  return [202, 500, 502, 504].includes(code);
}

/** The reason for a refusal, where the words give one. */
export function reasonOf(reply: Reply, path: string): PathErrorCode | undefined {
  const words = wordsOf(reply, path);
  return REASONS.find(([pattern]) => pattern.test(words))?.[1];
}

/** vsftpd gives no cause for a write that failed. */
export function refuseIfFull(server: string, path: string, reply: Reply): void {
  const words = wordsOf(reply, path);
  if (reply.code === 552 || FULL_DISK_WORDS.test(words) || /failure writing to local file/i.test(words))
    throw serverDiskFull(server, path);
}

/** What the end of a listing admits. Pure-FTPd and vsftpd report success in both cases. */
export function flawOfListing(reply: Reply, path: string): 'unread' | 'cut' | undefined {
  const words = wordsOf(reply, path);
  if (/failed to open directory|unable to read|out of memory/i.test(words)) return 'unread';
  return CUT.test(words) ? 'cut' : undefined;
}

/** A path that the server repeats is not among its words. */
function wordsOf({ message }: Reply, path: string): string {
  return path.length > 1 ? message.replaceAll(path, '') : message;
}

export function quote({ message }: Reply): string {
  return printable(message, 200);
}

export function refusal(server: string, what: string, reply: Reply): LockkeeperError {
  if (isTemporary(reply)) return new TemporaryFailure(server, reply);
  return new LockkeeperError(
    'io',
    `${server} refused ${what} (${quote(reply)}). Check the server's settings and its log.`,
  );
}

export function unknownOutcome(server: string, what: string, reply: Reply): LockkeeperError {
  return new LockkeeperError(
    'outcome-unknown',
    `${server} failed while ${what} (${quote(reply)}), so it was not tried again. Look at what is there before you go on.`,
  );
}
