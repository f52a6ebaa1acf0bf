/** Under `core.lockfilePid`, Git writes `pid 123` to NAME~pid.lock just after it takes NAME.lock. */
import { posix } from 'node:path';
import { unknownHolder, type BreakResult } from '../../locks/lock';
import { breakLockFile, readLockFile, type LockFile } from '../../locks/lock-file';
import type { Stat } from '../../transport/backend';
import type { Transport } from '../../transport/transport';

export const PID_SUFFIX = '~pid.lock';

export function pidFileName(lockName: string): string {
  return lockName.replace(/\.lock$/, PID_SUFFIX);
}

/** Git never replaces a pid file that a crash left, so one that is older than the lock is about another holder. */
export async function recordedPid(lock: Transport, stat: Stat): Promise<number | undefined> {
  const file = (await readPidFile(lock))?.file;
  const pid = /^pid ([1-9]\d{0,9})\s*$/.exec(file?.content ?? '')?.[1];
  const [takenMs, writtenMs] = [whenTaken(stat), file?.stat.modifiedMs];
  if (pid === undefined || takenMs === undefined || writtenMs === undefined) return undefined;
  return writtenMs >= takenMs ? Number(pid) : undefined;
}

/** The pid file goes only if the lock did, and only if it is still the one that lay beside that lock. */
export async function breakWithPidFile(lock: Transport, breakLock: () => Promise<BreakResult>): Promise<BreakResult> {
  const before = await readPidFile(lock);
  const result = await breakLock();
  if (!before || result.outcome !== 'broken') return result;
  try {
    const options = { withContent: true, holderOf: () => unknownHolder };
    await breakLockFile(before.target.uncancellable(), before.file.fingerprint, options);
    return result;
  } catch {
    const leftover = `${posix.basename(before.target.path)} could not be removed. It blocks nobody.`;
    return { ...result, advice: [result.advice ?? [], leftover].flat().join(' ') };
  }
}

/** It is only evidence, so one that cannot be read does not hide the lock. */
async function readPidFile(lock: Transport): Promise<{ target: Transport; file: LockFile } | undefined> {
  if (!lock.path.endsWith('.lock')) return undefined;
  const target = lock.onSameServer(pidFileName(lock.path));
  const file = await readLockFile(target, true).catch(() => undefined);
  return file?.stat.kind === 'file' ? { target, file } : undefined;
}

/** NTFS gives a file that is soon made again its old creation time. */
function whenTaken({ createdMs, modifiedMs }: Stat): number | undefined {
  return process.platform === 'win32' ? modifiedMs : (createdMs ?? modifiedMs);
}
