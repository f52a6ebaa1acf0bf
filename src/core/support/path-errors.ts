import { LockkeeperError } from './errors';
import { limits } from './limits';
import { printable } from './safe-text';

const explanations = {
  'not-found': 'does not exist. Check the path.',
  'already-exists': 'already exists.',
  'not-empty': 'is not empty.',
  'not-a-file': 'is not an ordinary file. Look at what is there.',
  'permission-denied': 'is not accessible: permission denied. Check its owner and mode.',
  'in-use': 'is in use by another program. Close that program and try again.',
  'read-only': 'is read-only. Use a location that can be written, such as sftp:// or bzr+ssh://.',
  'not-listable': "cannot be listed over this protocol. Name each branch's own URL.",
  'too-large': 'is far larger than it should be, and was not read. Look at what is there.',
  'short-read': 'is shorter than expected. It may be damaged, or being replaced.',
} as const;

export type PathErrorCode = keyof typeof explanations;

/** The same words for the same fault on every transport. */
export function pathError(code: PathErrorCode, path: string): LockkeeperError {
  return new LockkeeperError(code, `${path} ${explanations[code]}`);
}

/** How servers pass on their system's word for a full disk or a spent quota. */
export const FULL_DISK_WORDS =
  /no space left|not enough space|quota exceeded|exceeded.{0,20}quota|disk (is )?full|insufficient (storage|disk)/i;

/** @param disk Its name, as the start of a sentence. */
export function diskFull(disk: string, path: string, state = 'is full'): LockkeeperError {
  return new LockkeeperError(
    'disk-full',
    `${disk} ${state}, so ${path} could not be written. Free some space there, then try again.`,
  );
}

export function serverDiskFull(server: string, path: string): LockkeeperError {
  return diskFull(`The disk of ${server}`, path, 'is full, or your quota there is used up');
}

/** @param subject What gives the path, as the start of a sentence. */
export function pathTooLong(subject: string): LockkeeperError {
  return new LockkeeperError(
    'too-large',
    `${printable(subject, 500)} makes a path of more than ${limits.pathLength} characters, which is not followed. Look at what is there.`,
  );
}

export function tooManyPlaces(path: string): LockkeeperError {
  return new LockkeeperError(
    'too-large',
    `${path} names more than ${limits.namedPlaces} places, which were not read. Look at what is there.`,
  );
}
