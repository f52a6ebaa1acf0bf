/**
 * Takes the operating system's lock on a file, in a small process that does nothing else.
 *
 * A POSIX lock belongs to a process, which loses it on closing any descriptor of the file. Our own reads could be
 * guarded, but not those of other extensions in the editor's process. Linux's open-file locks have no such flaw, but
 * they name no holder. A process of its own is also refused by our other locks as a stranger would be, passes
 * nothing on to a command that we run, and ends with its pipe however we end.
 */
import type { ChildProcess } from 'node:child_process';
import { join } from 'node:path';
import { cancellable, withDeadline } from '../../support/cancellation';
import { hasCode, messageOf } from '../../support/errors';
import { thisMachine } from '../this-machine';
import { KEEPER_FLAG, type Attempt, type OsLockMode } from './attempt';

export type { OsLockMode };

export interface HeldOsLock {
  readonly outcome: 'held';
  /** Settles once the lock is gone, whether released or lost. */
  readonly gone: Promise<void>;
  release(): Promise<void>;
}
export type OsLockResult = HeldOsLock | (Attempt & { readonly outcome: 'missing' | 'busy' | 'unavailable' });

/** Built, the worker lies beside the bundle. From source, it needs the loader that this process has. */
const fromSource = __filename.endsWith('.ts');
const PATIENCE_MS = 30_000;

const ownKeepers = new Set<number | undefined>();

/** It never waits for another holder. Only cancellation is thrown. */
export async function takeOsLock(path: string, mode: OsLockMode, signal?: AbortSignal): Promise<OsLockResult> {
  let release: (() => Promise<void>) | undefined;
  try {
    const child = await startKeeper(path, mode);
    const gone = new Promise<void>((resolve) => {
      child.on('exit', () => resolve());
      child.on('error', () => child.pid === undefined && resolve());
    });
    ownKeepers.add(child.pid);
    void gone.then(() => ownKeepers.delete(child.pid));
    release = () => {
      child.ref();
      child.kill('SIGKILL');
      return gone;
    };
    const attempt = await cancellable(answerOf(child), signal);
    if (attempt.outcome !== 'taken') return await release().then(() => attempt as OsLockResult);
    child.unref();
    child.channel?.unref();
    return { outcome: 'held', gone, release };
  } catch (error) {
    // One that is stuck on a dead disk may take long to end.
    void release?.();
    if (hasCode(error, 'cancelled')) throw error;
    return { outcome: 'unavailable', cause: `the process that keeps the lock failed (${messageOf(error)})` };
  }
}

/** The process that a lock is for: the holder itself, unless it only keeps the lock for a Lockkeeper. */
export async function principalOf(pid: number): Promise<number> {
  if (ownKeepers.has(pid)) return process.pid;
  const holder = pid > 0 ? (await thisMachine.snapshot({ pid })).processes.find((each) => each.pid === pid) : undefined;
  return holder?.commandLine?.includes(KEEPER_FLAG) && holder.parent > 1 ? holder.parent : pid;
}

export function isOwnKeeper(pid: number): boolean {
  return ownKeepers.has(pid);
}

async function startKeeper(path: string, mode: OsLockMode): Promise<ChildProcess> {
  const { spawn } = await import('node:child_process');
  const entry = fromSource ? ['--import', 'tsx', join(__dirname, 'worker.ts')] : [join(__dirname, 'os-lock.js')];
  return spawn(process.execPath, [...entry, KEEPER_FLAG, mode, path], {
    cwd: __dirname,
    env: { ...process.env, ELECTRON_RUN_AS_NODE: '1', NODE_OPTIONS: '' },
    stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
    // Ctrl-C reaches the whole group, and the lock must outlast the clean-up that follows.
    detached: true,
    windowsHide: true,
  });
}

function answerOf(child: ChildProcess): Promise<Attempt> {
  const answer = new Promise<Attempt>((resolve, reject) => {
    child.once('message', resolve);
    child.once('error', reject);
    child.once('exit', (status, signal) => reject(new Error(`it ended with ${signal ?? status}`)));
  });
  return withDeadline(answer, PATIENCE_MS, () => new Error('it took too long'));
}
