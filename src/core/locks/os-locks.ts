/** Who has an fcntl lock. Asking fcntl itself would mean taking the lock, so this reads the kernel's list. */
import { readdir, readFile, stat } from 'node:fs/promises';

export interface OsLock {
  /** In the form of `Stat.fileId`. */
  readonly fileId: string;
  readonly inode: string;
  /** Zero or less where the lock belongs to no process that we can see. */
  readonly pid: number;
  readonly exclusive: boolean;
}

/** Empty on systems other than Linux. */
export async function readOsLocks(): Promise<OsLock[]> {
  if (process.platform !== 'linux') return [];
  return parseOsLocks(await readFile('/proc/locks', 'latin1').catch(() => ''));
}

/** Lines with an arrow are waiters, and `flock` locks do not conflict with these. */
export function parseOsLocks(text: string): OsLock[] {
  const lines = text.matchAll(/^\d+: (?:POSIX|OFDLCK) +\w+ +(READ|WRITE) +(-?\d+) ([\da-f]+):([\da-f]+):(\d+) /gm);
  return [...lines].map(([, mode, pid, major = '', minor = '', inode = '']) => ({
    fileId: `${deviceNumber(Number.parseInt(major, 16), Number.parseInt(minor, 16))}:${Number(inode)}`,
    inode: String(Number(inode)),
    pid: Number(pid),
    exclusive: mode === 'WRITE',
  }));
}

/** The locks on one file. On btrfs and overlayfs the list names another device than `stat` does. */
export async function osLocksOn(fileId: string, all: readonly OsLock[]): Promise<OsLock[]> {
  const candidates = all.filter((lock) => fileId.endsWith(`:${lock.inode}`));
  const isOnFile = await Promise.all(
    candidates.map(async (lock) => lock.fileId === fileId || hasOpen(lock.pid, fileId)),
  );
  return candidates.filter((_, index) => isOnFile[index]);
}

async function hasOpen(pid: number, fileId: string): Promise<boolean> {
  for (const descriptor of await readdir(`/proc/${pid}/fd`).catch(() => [])) {
    const file = await stat(`/proc/${pid}/fd/${descriptor}`).catch(() => undefined);
    if (file && `${file.dev}:${file.ino}` === fileId) return true;
  }
  return false;
}

/** As the C library's `makedev` packs it. */
function deviceNumber(major: number, minor: number): number {
  return (minor & 0xff) + major * 0x100 + (minor >> 8) * 0x100000;
}
