/**
 * Takes the operating system's lock on a file, in a small process that does nothing else.
 *
 * A POSIX lock belongs to a process, which loses it on closing any descriptor of the file. Our own reads could be
 * guarded, but not those of other extensions in the editor's process. Linux's open-file locks have no such flaw, but
 * they name no holder. A process of its own is also refused by our other locks as a stranger would be, passes
 * nothing on to a command that we run, and ends with its pipe however we end.
 */
import { cancellable, throwIfCancelled } from '../../support/cancellation';
import { hasCode, messageOf } from '../../support/errors';
import { thisMachine } from '../this-machine';
import { KEEPER_FLAG, type Attempt, type OsLockMode } from './attempt';
import type { Keeper } from './keeper';

export interface HeldOsLock {
  readonly outcome: 'held';
  /** Resolves when the process that keeps the lock ends, which may be long after the release. */
  readonly keeperEnded: Promise<unknown>;
  /** Call it once. */
  release(): Promise<void>;
}
export type OsLockResult = HeldOsLock | Exclude<Attempt, { outcome: 'taken' }>;

/** Long enough for the next try of one who waits. */
const SPARE_MS = 3000;

const ownKeepers = new Set<number | undefined>();
let spare: { keeper: Keeper; timer: NodeJS.Timeout } | undefined;

/** It never waits for another holder. Only cancellation is thrown. */
export async function takeOsLock(path: string, mode: OsLockMode, signal?: AbortSignal): Promise<OsLockResult> {
  throwIfCancelled(signal);
  let used: Keeper | undefined;
  try {
    const keeper = (used = takeSpare() ?? (await startKeeper()));
    const attempt = await cancellable(keeper.ask({ path, mode }), signal);
    if (attempt.outcome === 'taken') return { outcome: 'held', keeperEnded: keeper.ended, release: () => free(keeper) };
    await free(keeper);
    return attempt;
  } catch (error) {
    await used?.end();
    if (hasCode(error, 'cancelled')) throw error;
    return { outcome: 'unavailable', cause: `the process that keeps the lock failed (${messageOf(error)})` };
  }
}

/** The process that a lock is for: the holder itself, unless it only keeps the lock for a Lockkeeper. */
export async function principalOf(pid: number): Promise<number> {
  if (isOwnKeeper(pid)) return process.pid;
  const holder = pid > 0 ? (await thisMachine.snapshot({ pid })).processes.find((each) => each.pid === pid) : undefined;
  return holder?.commandLine?.includes(KEEPER_FLAG) && holder.parent > 1 ? holder.parent : pid;
}

export function isOwnKeeper(pid: number): boolean {
  return ownKeepers.has(pid);
}

async function startKeeper(): Promise<Keeper> {
  const keeper = new (await import('./keeper')).Keeper();
  ownKeepers.add(keeper.pid);
  void keeper.ended.then(() => ownKeepers.delete(keeper.pid));
  return keeper;
}

function takeSpare(): Keeper | undefined {
  const { keeper, timer } = spare ?? {};
  spare = undefined;
  clearTimeout(timer);
  return keeper?.isRunning ? keeper : undefined;
}

/** Makes it close its file. It then serves the next lock, if one is wanted soon. */
async function free(keeper: Keeper): Promise<void> {
  const answer = await keeper.ask('close').catch(() => undefined);
  if (!answer || spare) return keeper.end();
  spare = { keeper, timer: setTimeout(() => void takeSpare()?.end(), SPARE_MS).unref() };
}
