/** A POSIX record lock on a whole file, which is what Breezy takes. */
import { closeSync, constants, fstatSync, openSync, statSync } from 'node:fs';
import { constants as system } from 'node:os';
import koffi from 'koffi';
import { systemCodeOf } from '../../support/errors';
import type { Attempt, OsLockMode } from './attempt';

/** Each system's numbers, and the offsets in its 64-bit `struct flock`. The range stays zero, which means all. */
const DIALECTS = {
  linux: { library: null, get: 5, set: 6, shared: 0, exclusive: 1, free: 2, typeAt: 0, pidAt: 24 },
  darwin: { library: 'libSystem.B.dylib', get: 7, set: 8, shared: 1, exclusive: 3, free: 2, typeAt: 20, pidAt: 16 },
};
const FLOCK_BYTES = 32;

const dialect = process.platform === 'darwin' ? DIALECTS.darwin : DIALECTS.linux;
// Declared as variadic, since Apple's arm64 passes such arguments on the stack.
const fcntl = koffi.load(dialect.library).func('fcntl', 'int', ['int', 'int', '...']) as (...all: unknown[]) => number;

function control(file: number, command: number, type: number): { errno: number; flock: Buffer } {
  const flock = Buffer.alloc(FLOCK_BYTES);
  flock.writeInt16LE(type, dialect.typeAt);
  return { errno: fcntl(file, command, 'void *', flock) === 0 ? 0 : koffi.errno(), flock };
}

/** Any other lock would stand in the way of an exclusive one. */
function otherHolder(file: number): number | undefined {
  const { errno, flock } = control(file, dialect.get, dialect.exclusive);
  return errno !== 0 || flock.readInt16LE(dialect.typeAt) === dialect.free
    ? undefined
    : flock.readInt32LE(dialect.pidAt);
}

function lockOpenFile(file: number, mode: OsLockMode): Attempt {
  if (!fstatSync(file).isFile()) return { outcome: 'unavailable', cause: 'it is not a file' };
  const { errno } = control(file, dialect.set, dialect[mode]);
  if (errno !== 0 && errno !== system.errno.EAGAIN && errno !== system.errno.EACCES) {
    const name = Object.entries(system.errno).find(([, number]) => number === errno)?.[0] ?? errno;
    return { outcome: 'unavailable', cause: `its file system gives no locks (${name})` };
  }
  const pid = otherHolder(file);
  return errno === 0 && pid === undefined ? { outcome: 'taken' } : { outcome: 'busy', pid: pid ?? 0 };
}

function isAt(path: string, file: number): boolean {
  const [named, opened] = [statSync(path, { bigint: true, throwIfNoEntry: false }), fstatSync(file, { bigint: true })];
  return named?.dev === opened.dev && named.ino === opened.ino;
}

let open: number | undefined;

export function closeFile(): void {
  if (open !== undefined) closeSync(open);
  open = undefined;
}

export function lockFile(path: string, mode: OsLockMode): Attempt {
  try {
    // A pipe in the file's place would otherwise block for good.
    open = openSync(path, (mode === 'shared' ? constants.O_RDONLY : constants.O_RDWR) | constants.O_NONBLOCK);
  } catch (error) {
    const code = systemCodeOf(error);
    return code === 'ENOENT'
      ? { outcome: 'missing' }
      : { outcome: 'unavailable', cause: `it cannot be opened (${code})` };
  }
  const attempt = lockOpenFile(open, mode);
  if (attempt.outcome !== 'taken' || isAt(path, open)) return attempt;
  // It was replaced meanwhile, and a lock on the old one keeps nobody out.
  closeFile();
  return lockFile(path, mode);
}
