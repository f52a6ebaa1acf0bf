/** Windows does not let a file go while a program has it open. A virus scanner or an indexer soon lets go. */
import { setTimeout as delay } from 'node:timers/promises';
import { thisMachine } from '../machine/this-machine';
import { hasCode, LockkeeperError } from '../support/errors';
import { displayUrl, nativePath } from '../support/location';
import { printable } from '../support/safe-text';
import type { Transport } from '../transport/transport';
import { stillHeld } from './break-results';

const PAUSES_MS = [50, 100, 200, 400, 600, 650];

/**
 * @param files What a program may have open, as paths from the lock.
 * @param remove The whole removal, so that each try compares the holder anew.
 */
export async function outwaitingUsers<T>(
  lock: Transport,
  files: readonly string[],
  remove: () => Promise<T>,
): Promise<T> {
  if (!lock.capabilities.local || !thisMachine.useOf) return remove();
  for (let tries = 0; ; tries++) {
    try {
      return await remove();
    } catch (error) {
      // A folder with an open file in it answers "access denied".
      if (!hasCode(error, 'in-use', 'permission-denied')) throw error;
      if (tries === PAUSES_MS.length) throw (await namingUsers(lock, files)) ?? error;
      await delay(PAUSES_MS[tries]);
    }
  }
}

async function namingUsers(lock: Transport, files: readonly string[]): Promise<LockkeeperError | undefined> {
  const paths = files.map((file) => nativePath(lock.location.host, lock.clone(file).path));
  const uses = await Promise.all(paths.flatMap((path) => thisMachine.useOf?.(path) ?? []));
  const pids = [...new Set(uses.flatMap((use) => use.pids))];
  if (pids.length === 0) return undefined;
  const { processes } = await thisMachine.snapshot({});
  const names = pids.map(
    (pid) => `${printable(processes.find((each) => each.pid === pid)?.name ?? 'a program', 60)} (pid ${pid})`,
  );
  const advice = `Close ${pids.length === 1 ? 'that program' : 'those programs'} and try again.`;
  return stillHeld(
    displayUrl(lock.url),
    new LockkeeperError('in-use', `It is open in ${names.join(' and ')}. ${advice}`),
  );
}
