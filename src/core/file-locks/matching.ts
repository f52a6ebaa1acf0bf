/** A server keeps a path as its client spelled it, and clients on Windows and macOS spell one file in several ways. */
import { stat } from 'node:fs/promises';
import { groupBy } from '../support/group-by';
import type { FileListing, FileLock } from './file-lock';
import type { FileLockTree, ListOptions } from './provider';

/** The same for paths that differ only in letter case, Unicode form or kind of slash. */
export function spellingKey(path: string): string {
  return path.normalize('NFC').toLowerCase().replaceAll('\\', '/');
}

/** One answer of a server, indexed by path. */
export class TreeLocks {
  readonly own: readonly FileLock[];
  private readonly alike: ReadonlyMap<string, FileLock[]>;

  static async read(tree: FileLockTree, options: ListOptions): Promise<TreeLocks> {
    let lost: readonly FileLock[] | undefined;
    const locks = await tree.list({ ...options, onLost: (found) => (lost = found) });
    return new TreeLocks(tree, locks, lost);
  }

  constructor(
    /** An id means something only to the server that gave it, so a lock is released through the tree that listed it. */
    readonly tree: FileLockTree,
    readonly locks: readonly FileLock[],
    /** The person's locks that were broken or stolen. Absent where the tree keeps no record to tell by. */
    readonly lost?: readonly FileLock[],
  ) {
    this.own = locks.filter(({ mine }) => mine);
    this.alike = groupBy(locks, ({ path }) => spellingKey(path));
  }

  get listing(): FileListing {
    return { files: this.locks, ...(this.lost?.length ? { lost: this.lost } : {}), errors: [] };
  }

  /** The lock to show for a file. Where its spellings have several, another person's matters most. It does no I/O. */
  lockOn(path: string): FileLock | undefined {
    const locks = this.on(path);
    return locks.find(({ mine }) => !mine) ?? locks[0];
  }

  /** The locks to release for a file. The disk is asked whether another spelling is another file. */
  async locksOfFile(path: string): Promise<FileLock[]> {
    const { tree } = this;
    const locks: FileLock[] = [];
    for (const lock of this.on(path)) {
      if (lock.path === path || !(await areTwoFiles(tree.fileOf(path), tree.fileOf(lock.path)))) locks.push(lock);
    }
    return locks;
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

  isSameAs(other: TreeLocks | undefined): boolean {
    return other !== undefined && areSame(this.locks, other.locks) && areSame(this.lost, other.lost);
  }

  /** The locks on exactly this path, or failing that, on its other spellings. */
  private on(path: string): readonly FileLock[] {
    const alike = this.alike.get(spellingKey(path)) ?? [];
    const exact = alike.filter((lock) => lock.path === path);
    return exact.length > 0 ? exact : alike;
  }
}

async function areTwoFiles(...files: [string | undefined, string | undefined]): Promise<boolean> {
  const [one, other] = await Promise.all(
    files.map(async (file) => (file === undefined ? undefined : stat(file, { bigint: true }).catch(() => undefined))),
  );
  return one !== undefined && other !== undefined && one.ino !== other.ino;
}

function areSame(some: readonly FileLock[] = [], others: readonly FileLock[] = []): boolean {
  const fields = ['id', 'path', 'owner', 'mine', 'elsewhere'] as const;
  return (
    some.length === others.length &&
    some.every((lock, index) => fields.every((field) => lock[field] === others[index]?.[field]))
  );
}
