/** What a fresh list of locks says about one change, before it is tried or after it has failed. */
import { failed, type FileLock, type FileResult } from '../file-locks/file-lock';
import { hasCode, LockkeeperError, messageOf } from '../support/errors';
import { groupBy } from '../support/group-by';
import { Conflict } from './client';

export class Listing {
  private readonly byPath: ReadonlyMap<string, FileLock[]>;
  private readonly byId: ReadonlyMap<string, FileLock[]>;

  constructor(locks: readonly FileLock[]) {
    this.byPath = groupBy(locks, ({ path }) => foldCase(path));
    this.byId = groupBy(locks, ({ id }) => id);
  }

  /** Gitea ignores the case of ASCII letters. */
  on(path: string): FileLock | undefined {
    const alike = this.byPath.get(foldCase(path));
    return alike?.find((lock) => lock.path === path) ?? alike?.[0];
  }

  /** The time is left out: Gitea's replies differ in it by a second. */
  find({ id, path, owner }: FileLock): FileLock | undefined {
    return this.byPath
      .get(foldCase(path))
      ?.find((lock) => lock.id === id && lock.path === path && lock.owner === owner);
  }

  isShared(id: string): boolean {
    return (this.byId.get(id)?.length ?? 0) > 1;
  }
}

function foldCase(path: string): string {
  return path.replace(/[A-Z]+/g, (letters) => letters.toLowerCase());
}

/** Gives nothing where the lock is still the confirmed one, and may be released. */
export function beforeRelease(lock: FileLock, force: boolean, listing: Listing): FileResult | undefined {
  // The API releases by id alone, so a server that reused the id after this list would lose the new lock.
  const { path } = lock;
  const same = listing.find(lock);
  const other = listing.on(path);
  if (!same) return other ? { path, outcome: 'changed', lock: other } : { path, outcome: 'gone', lock };
  if (!force && same.mine === false) return { path, outcome: 'held', lock: same };
  if (!listing.isShared(lock.id)) return undefined;
  const message = "The server gives this lock's id to another file too, so neither is released. Ask its administrator.";
  return failed(path, new LockkeeperError('protocol', message));
}

/** @param listing Absent where the read has failed too. */
export function afterRelease(lock: FileLock, error: unknown, listing: Listing | undefined): FileResult {
  const { path } = lock;
  if (!listing) return failed(path, isRefusal(error) ? error : unknown(error));
  if (listing.find(lock)) return failed(path, error);
  const other = listing.on(path);
  if (other) return { path, outcome: 'changed', lock: other };
  return { path, outcome: hasCode(error, 'connection-lost', 'timeout', 'cancelled') ? 'unlocked' : 'gone', lock };
}

export function afterLock(path: string, error: unknown, listing: Listing | undefined): FileResult {
  const isConflict = error instanceof Conflict;
  const lock = listing?.on(path) ?? (isConflict ? error.holder : undefined);
  if (!lock) return failed(path, listing || isRefusal(error) ? error : unknown(error));
  if (lock.mine) return { path, outcome: isRefusal(error) ? 'already-mine' : 'locked', lock };
  return lock.mine === false || isRefusal(error) ? { path, outcome: 'held', lock } : failed(path, unknown(error));
}

/** The server has certainly changed nothing. */
function isRefusal(error: unknown): boolean {
  return (
    error instanceof LockkeeperError &&
    !hasCode(error, 'connection-lost', 'timeout', 'cancelled', 'protocol', 'too-large')
  );
}

function unknown(error: unknown): LockkeeperError {
  return new LockkeeperError(
    'outcome-unknown',
    `${messageOf(error)} The change may have been made. List the locks to see.`,
  );
}
