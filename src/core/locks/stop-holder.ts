/** Ends the holder that a person confirmed, and never another process. */
import { setTimeout as delay } from 'node:timers/promises';
import { isGone } from '../machine/pids';
import { thisMachine } from '../machine/this-machine';
import { LockkeeperError, messageOf, systemCodeOf } from '../support/errors';
import { findHolderProcess, isSameProcess, type HolderProcess, type Identity } from './holder-process';
import type { Lock } from './lock';
import { rereadLock, type LockReader } from './reread';

/** Windows can only terminate a process, which then cleans nothing up. */
export const canAskToEnd = process.platform !== 'win32';

const POLL_MS = 100;

export interface StopOptions {
  /** Leaves it no time to clean up. */
  readonly force?: boolean;
  /** How long to wait for its end. */
  readonly waitMs?: number;
}

/** `changed`: that process no longer has that lock, so nothing was sent. */
export type StopOutcome = 'ended' | 'running' | 'changed';

export async function stopHolder(
  reader: LockReader,
  lock: Lock,
  confirmed: HolderProcess,
  { force = false, waitMs = 5000 }: StopOptions = {},
): Promise<StopOutcome> {
  const now = await rereadLock(reader, lock.url);
  const holder = now?.fingerprint === lock.fingerprint ? await findHolderProcess(now) : undefined;
  if (!holder || !isSameProcess(holder, confirmed)) return 'changed';
  if (holder.obstacle)
    throw new LockkeeperError('permission-denied', `Process ${holder.pid} was not stopped: ${holder.obstacle}.`);
  end(holder, force);
  for (const deadline = performance.now() + waitMs; !(await hasEnded(holder)); await delay(POLL_MS))
    if (performance.now() >= deadline) return 'running';
  // Only now: an editor that ended first would let the commit go ahead.
  if (confirmed.editor && (await look(confirmed.editor)) === 'running') end(confirmed.editor, false);
  return 'ended';
}

function end({ pid }: Identity, force: boolean): void {
  try {
    process.kill(pid, force ? 'SIGKILL' : 'SIGTERM');
    // A suspended process acts on the request only once it runs again.
    if (!force && canAskToEnd) process.kill(pid, 'SIGCONT');
  } catch (error) {
    if (systemCodeOf(error) === 'ESRCH') return;
    throw new LockkeeperError(
      'permission-denied',
      `Process ${pid} could not be stopped (${messageOf(error)}). End it where it was started.`,
    );
  }
}

async function hasEnded(identity: Identity): Promise<boolean> {
  return (await look(identity)) === 'ended';
}

async function look(identity: Identity): Promise<'running' | 'ended' | 'unknown'> {
  if (isGone(identity.pid)) return 'ended';
  const { processes, listFailure } = await thisMachine.snapshot({ pid: identity.pid });
  if (processes.some((each) => each.state !== 'ended' && isSameProcess(each, identity))) return 'running';
  return listFailure ? 'unknown' : 'ended';
}
