/** Who has an operating-system lock. Asking for the lock itself would mean taking the lock, so this reads the kernel's list. */
import { readdir, readFile, stat } from 'node:fs/promises';

export interface OsLock {
  /** In the form of `Stat.fileId`. */
  readonly fileId: string;
  readonly inode: string;
  /** Zero or less where the lock belongs to no process that we can see. */
  readonly pid: number;
  readonly exclusive: boolean;
}

export const OS_LOCK_UNBREAKABLE =
  'The operating system holds this lock, and releases it when the process ends. Let the process finish, or stop it.';

/** The kernel gives it this inode on every machine. */
const FIRST_PID_NAMESPACE = 0xeffffffc;

/** The two families do not keep each other out. */
const FAMILIES = { fcntl: 'POSIX|OFDLCK', flock: 'FLOCK', any: 'POSIX|OFDLCK|FLOCK' };
type Family = keyof typeof FAMILIES;

/** Gives `undefined` where there is no list to read, as on every system but Linux. */
export async function readOsLockTable(family: Family): Promise<OsLock[] | undefined> {
  if (process.platform !== 'linux') return undefined;
  return readFile('/proc/locks', 'latin1').then(
    (text) => parseOsLocks(text, family),
    () => undefined,
  );
}

/** In a container, the list leaves out the locks of every process outside it. */
export async function listsEveryOsLock(): Promise<boolean> {
  return (await stat('/proc/self/ns/pid').catch(() => undefined))?.ino === FIRST_PID_NAMESPACE;
}

/** Empty where there is no list. */
export async function readOsLocks(family: Family = 'fcntl'): Promise<OsLock[]> {
  return (await readOsLockTable(family)) ?? [];
}

/** Lines with an arrow are waiters. */
export function parseOsLocks(text: string, family: Family = 'fcntl'): OsLock[] {
  const line = String.raw`^\d+: (?:${FAMILIES[family]}) +\w+ +(READ|WRITE) +(-?\d+) ([\da-f]+):([\da-f]+):(\d+) `;
  const lines = text.matchAll(new RegExp(line, 'gm'));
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
