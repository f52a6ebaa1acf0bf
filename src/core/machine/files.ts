import fs from 'node:fs';
import { LockkeeperError, messageOf, systemCodeOf } from '../support/errors';
import { displayPath, parseLocation } from '../support/location';
import { pathError, type PathErrorCode } from '../support/path-errors';

export const errorCodes: Partial<Record<string, PathErrorCode>> = {
  ENOENT: 'not-found',
  ENOTDIR: 'not-found',
  EEXIST: 'already-exists',
  ENOTEMPTY: 'not-empty',
  EISDIR: 'not-a-file',
  ENXIO: 'not-a-file',
  EACCES: 'permission-denied',
  EPERM: 'permission-denied',
  EBUSY: 'in-use',
  ETXTBSY: 'in-use',
  EROFS: 'read-only',
};

/** Without O_NONBLOCK, opening a named pipe waits for a writer. */
export const READ_FLAGS = fs.constants.O_RDONLY | (fs.constants.O_NONBLOCK ?? 0);

/** Reads a file of the user's settings, with the errors that a transport would give. */
export async function readLocalFile(file: string, maxBytes: number): Promise<Buffer> {
  const path = displayPath(parseLocation(file));
  let handle: fs.promises.FileHandle | undefined;
  try {
    handle = await fs.promises.open(path, READ_FLAGS);
    const stats = await handle.stat();
    if (!stats.isFile()) throw pathError('not-a-file', path);
    if (stats.size > maxBytes) throw pathError('too-large', path);
    // A file that reports no size, as those in /proc do, could be read without end.
    return stats.size === 0 ? Buffer.alloc(0) : await handle.readFile();
  } catch (error) {
    throw translate(error, path);
  } finally {
    await handle?.close();
  }
}

export function translate(error: unknown, path: string): LockkeeperError {
  if (error instanceof LockkeeperError) return error;
  const code = errorCodes[systemCodeOf(error) ?? ''];
  return code ? pathError(code, path) : new LockkeeperError('io', `${messageOf(error)}. Check the path and the disk.`);
}
