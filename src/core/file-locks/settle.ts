/** What a fresh list of locks says about one change, before it is tried or after it has failed. */
import type { Call } from '../support/cancellation';
import { hasCode, LockkeeperError, messageOf } from '../support/errors';
import { groupBy } from '../support/group-by';
import { failed, type FileLock, type FileResult } from './file-lock';

const LAST_READ_MS = 5000;
/** The next file would fare no better. */
export const HOPELESS = [
  ...(['sign-in-required', 'authentication-failed', 'consent-required', 'bad-configuration'] as const),
  ...(['unreachable', 'timeout', 'certificate', 'host-key'] as const),
];

/** After a cancellation, what was under way is still settled, briefly. */
export function lastRead({ signal }: Call): Call {
  return { signal: signal?.aborted ? AbortSignal.timeout(LAST_READ_MS) : signal };
}

/** The server says that the file is locked already. */
export class Conflict extends LockkeeperError {
  constructor(
    message: string,
    readonly holder: FileLock | undefined,
  ) {
    super('lock-contention', message);
  }
}

export class FreshLocks {
  private readonly byPath: ReadonlyMap<string, FileLock[]>;
  private readonly byId: ReadonlyMap<string, FileLock[]>;

  constructor(
    locks: readonly FileLock[],
    private readonly keyOf: (path: string) => string,
  ) {
    this.byPath = groupBy(locks, ({ path }) => keyOf(path));
    this.byId = groupBy(locks, ({ id }) => id);
  }

  on(path: string): FileLock | undefined {
    const alike = this.byPath.get(this.keyOf(path));
    return alike?.find((lock) => lock.path === path) ?? alike?.[0];
  }

  /** The time is left out: a server's replies may differ in it by a second. */
  find({ id, path, owner }: FileLock): FileLock | undefined {
    return this.byPath
      .get(this.keyOf(path))
      ?.find((lock) => lock.id === id && lock.path === path && lock.owner === owner);
  }

  isShared(id: string): boolean {
    return (this.byId.get(id)?.length ?? 0) > 1;
  }
}

/** Gives nothing where the lock is still the confirmed one, and may be released. */
export function beforeRelease(lock: FileLock, force: boolean, fresh: FreshLocks): FileResult | undefined {
  // A server releases by id alone, so one that reused the id after this list would lose the new lock.
  const { path } = lock;
  const same = fresh.find(lock);
  const other = fresh.on(path);
  if (!same) return other ? { path, outcome: 'changed', lock: other } : { path, outcome: 'gone', lock };
  if (!force && same.mine === false) return { path, outcome: 'held', lock: same };
  if (!fresh.isShared(lock.id)) return undefined;
  const message = "The server gives this lock's id to another file too, so neither is released. Ask its administrator.";
  return failed(path, new LockkeeperError('protocol', message));
}

/** @param fresh Absent where the read has failed too. */
export function afterRelease(lock: FileLock, error: unknown, fresh: FreshLocks | undefined): FileResult {
  const { path } = lock;
  if (!fresh) return failed(path, isRefusal(error) ? error : unknown(error));
  if (fresh.find(lock)) return failed(path, error);
  const other = fresh.on(path);
  if (other) return { path, outcome: 'changed', lock: other };
  return { path, outcome: hasCode(error, 'connection-lost', 'timeout', 'cancelled') ? 'unlocked' : 'gone', lock };
}

export function afterLock(path: string, error: unknown, fresh: FreshLocks | undefined): FileResult {
  const isConflict = error instanceof Conflict;
  const lock = fresh?.on(path) ?? (isConflict ? error.holder : undefined);
  if (!lock) return failed(path, fresh || isRefusal(error) ? error : unknown(error));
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
