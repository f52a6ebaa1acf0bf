/**
 * On Windows, Breezy locks a file by how it opens it: a reader shares only reading, and a writer shares nothing.
 * Our exclusive lock has write access and still shares reading. That keeps out Breezy's readers, who do not share
 * writing, and lets in a plain read, such as that of our own check or backup.
 */
import { toNamespacedPath } from 'node:path';
import koffi from 'koffi';
import { api } from '../windows/native/api';
import { useOfFiles } from '../windows/native/file-use';
import type { Attempt, OsLockMode } from './attempt';

const ACCESS = { shared: 0x80000000, exclusive: 0xc0000000 };
const SHARE_READ = 1;
const OPEN_EXISTING = 3;
const NORMAL = 0x80;
/** The file, or its folder. */
const NOT_FOUND = [2, 3];
const SHARING_VIOLATION = 32;

const lastError = koffi.load('kernel32.dll').func('GetLastError', 'uint32_t', []) as () => number;

let handle = -1;

export function closeFile(): void {
  if (handle !== -1) api.CloseHandle(handle);
  handle = -1;
}

export function lockFile(path: string, mode: OsLockMode): Attempt {
  handle = api.CreateFileW(toNamespacedPath(path), ACCESS[mode], SHARE_READ, null, OPEN_EXISTING, NORMAL, 0);
  const error = handle === -1 ? lastError() : undefined;
  if (error !== undefined && error !== SHARING_VIOLATION)
    return NOT_FOUND.includes(error)
      ? { outcome: 'missing' }
      : { outcome: 'unavailable', cause: `it cannot be opened (Windows error ${error})` };
  const pid = useOfFiles([path])[0]?.pids.find((each) => each !== process.ppid);
  return error === undefined && pid === undefined ? { outcome: 'taken' } : { outcome: 'busy', pid: pid ?? 0 };
}
