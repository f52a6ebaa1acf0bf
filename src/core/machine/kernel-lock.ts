/** A lock on a file that the system releases when its process ends, however that ends. It binds only those who ask for it. */
import { closeSync, constants, openSync } from 'node:fs';
import { constants as system } from 'node:os';
import { systemCodeOf } from '../support/errors';

/** Gives the open file, which holds the lock until it is closed, or `undefined` if another has it. */
export type TryLock = (path: string, mode: number) => number | undefined;

const OPEN = constants.O_RDWR | constants.O_CREAT | (constants.O_NOFOLLOW ?? 0) | (constants.O_NONBLOCK ?? 0);
/** O_EXLOCK, which Node passes on but does not name. On Windows it opens a file without sharing. */
const LOCKING_OPEN: Partial<Record<string, number>> = { darwin: 0x20, win32: 0x10000000 };
const EXCLUSIVE_AT_ONCE = 2 | 4;

export async function loadKernelLock(): Promise<TryLock> {
  const flag = LOCKING_OPEN[process.platform];
  if (flag !== undefined)
    return (path, mode) => {
      try {
        return openSync(path, OPEN | flag, mode);
      } catch (error) {
        if (/^(EAGAIN|EBUSY)$/.test(systemCodeOf(error) ?? '')) return undefined;
        throw error;
      }
    };
  const { default: koffi } = await import('koffi');
  const flock = koffi.load(null).func('flock', 'int', ['int', 'int']) as (file: number, how: number) => number;
  return (path, mode) => {
    const file = openSync(path, OPEN, mode);
    if (flock(file, EXCLUSIVE_AT_ONCE) === 0) return file;
    const errno = koffi.errno();
    closeSync(file);
    if (errno !== system.errno.EAGAIN) throw new Error(`the file system of ${path} gives no locks`);
    return undefined;
  };
}
