/** SQLite's own lock on the database. It is the operating system's, and only Linux lists those. */
import { setTimeout as delay } from 'node:timers/promises';
import type { Holder, Verdict } from '../locks/lock';
import { judgeRunning, unknownBecause } from '../locks/verdicts';
import { osLocksOn, readOsLocks, type OsLock } from '../machine/os-locks';

/** Every query takes it for a moment. It is in the way only if it is there at each look. */
const LOOKS = { times: 8, pauseMs: 25 };

/** The lock that lasts, a writer's before a reader's. `except` is a process that is shown already. */
async function lastingLock(fileId: string, except: number | undefined): Promise<OsLock | undefined> {
  const look = async (): Promise<OsLock[]> => osLocksOn(fileId, await readOsLocks());
  let lasting = (await look()).filter(({ pid }) => pid !== except);
  for (let count = 1; count < LOOKS.times && lasting.length > 0; count++) {
    await delay(LOOKS.pauseMs);
    const earlier = lasting;
    lasting = (await look()).filter(({ pid }) => earlier.some((each) => each.pid === pid));
  }
  return lasting.find(({ exclusive }) => exclusive) ?? lasting[0];
}

export async function judgeBusy(fileId: string, except?: number): Promise<(Verdict & { holder: Holder }) | undefined> {
  const held = await lastingLock(fileId, except);
  if (!held) return undefined;
  const running = await judgeRunning(held.pid, 'A running process has locked the database for writing.');
  if (held.exclusive) return running;
  const reason = `Process ${held.pid} is reading the database, and nothing can be written until it pauses.`;
  return { ...unknownBecause(reason), doubtedPid: running.localPid, holder: running.holder };
}
