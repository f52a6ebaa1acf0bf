/** A server keeps a path as its client spelled it, and clients on Windows and macOS spell one file in several ways. */
import { stat } from 'node:fs/promises';
import { groupBy } from '../support/group-by';
import type { FileLock } from './file-lock';
import type { FileLockTree } from './provider';

/** The same for paths that differ only in letter case, Unicode form or kind of slash. */
export function spellingKey(path: string): string {
  return path.normalize('NFC').toLowerCase().replaceAll('\\', '/');
}

export class LocksByPath {
  private readonly alike: ReadonlyMap<string, FileLock[]>;

  constructor(locks: readonly FileLock[]) {
    this.alike = groupBy(locks, ({ path }) => spellingKey(path));
  }

  /** The locks on exactly this path, or failing that, on its other spellings. It does no I/O. */
  on(path: string): readonly FileLock[] {
    const alike = this.alike.get(spellingKey(path)) ?? [];
    const exact = alike.filter((lock) => lock.path === path);
    return exact.length > 0 ? exact : alike;
  }

  /** The same, without a spelling that is a file of its own in this tree. For choosing what to unlock. */
  async onFile(tree: FileLockTree, path: string): Promise<FileLock[]> {
    const locks: FileLock[] = [];
    for (const lock of this.on(path)) {
      if (lock.path === path || !(await areTwoFiles(tree.fileOf(path), tree.fileOf(lock.path)))) locks.push(lock);
    }
    return locks;
  }
}

async function areTwoFiles(...files: [string | undefined, string | undefined]): Promise<boolean> {
  const [one, other] = await Promise.all(
    files.map(async (file) => (file === undefined ? undefined : stat(file, { bigint: true }).catch(() => undefined))),
  );
  return one !== undefined && other !== undefined && one.ino !== other.ino;
}
