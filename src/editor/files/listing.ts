/** One answer of a server, indexed by path. This module imports nothing of the editor. */
import { relative, sep } from 'node:path';
import { LocksByPath, spellingKey, type FileLock, type FileLockTree } from '../../core/doors/file-locks';

/** The path from a tree's root of a real file in it. It does no I/O. */
export const pathIn = (root: string, file: string): string => relative(root, file).replaceAll(sep, '/');

export class Listing {
  readonly own: readonly FileLock[];
  private readonly byPath: LocksByPath;

  constructor(
    /** An id means something only to the server that gave it, so a lock is released through the tree that listed it. */
    readonly tree: FileLockTree,
    readonly locks: readonly FileLock[],
  ) {
    this.own = locks.filter(({ mine }) => mine);
    this.byPath = new LocksByPath(locks);
  }

  /** The lock to show for a file. Where its spellings have several, another person's matters most. */
  lockOn(path: string): FileLock | undefined {
    const locks = this.byPath.on(path);
    return locks.find(({ mine }) => !mine) ?? locks[0];
  }

  /** The locks to release for a file. The disk is asked whether another spelling is another file. */
  locksOfFile(path: string): Promise<FileLock[]> {
    return this.byPath.onFile(this.tree, path);
  }

  async locksOfFolder(folder: string): Promise<FileLock[]> {
    const start = folder === '' ? '' : `${folder}/`;
    const [key, depth] = [spellingKey(start), start.split('/').length - 1];
    const locks: FileLock[] = [];
    for (const lock of this.locks) {
      if (lock.path.startsWith(start)) locks.push(lock);
      else if (spellingKey(lock.path).startsWith(key)) {
        const here = start + lock.path.split(/[/\\]/).slice(depth).join('/');
        if ((await this.locksOfFile(here)).includes(lock)) locks.push(lock);
      }
    }
    return locks;
  }

  isSameAs(other: Listing | undefined): boolean {
    const fields = ['id', 'path', 'owner', 'mine'] as const;
    return (
      other?.locks.length === this.locks.length &&
      this.locks.every((lock, index) => fields.every((field) => lock[field] === other.locks[index]?.[field]))
    );
  }
}
