import fs from 'node:fs';
import { constants } from 'node:os';
import { dirname } from 'node:path';
import { LockkeeperError, messageOf, systemCodeOf } from '../support/errors';
import { displayPath, parseLocation } from '../support/location';
import { diskFull, pathError, type PathErrorCode } from '../support/path-errors';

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
  if (code) return pathError(code, path);
  return asDiskFull(error, path) ?? new LockkeeperError('io', `${messageOf(error)}. Check the path and the disk.`);
}

/** Gives `undefined` unless the error of a write to this path says that there is no room. */
export function asDiskFull(error: unknown, path: string): LockkeeperError | undefined {
  // Node 20 has no name for a spent quota.
  const isQuota = (error as NodeJS.ErrnoException | undefined)?.errno === -constants.errno.EDQUOT;
  if (isQuota) return diskFull(`Your quota on the disk at ${mountPointOf(path)}`, path, 'is used up');
  return systemCodeOf(error) === 'ENOSPC' ? diskFull(`The disk at ${mountPointOf(path)}`, path) : undefined;
}

/** The highest folder on the same device as the nearest thing that exists. */
function mountPointOf(path: string): string {
  try {
    let place = fs.realpathSync(path);
    const { dev } = fs.statSync(place);
    while (dirname(place) !== place && fs.statSync(dirname(place)).dev === dev) place = dirname(place);
    return place;
  } catch {
    return dirname(path) === path ? path : mountPointOf(dirname(path));
  }
}
