/** Windows does not let a lock go while a program has it open. One that does not soon let go is named. */
import { thisMachine } from '../machine/this-machine';
import { LockkeeperError } from '../support/errors';
import { displayUrl, nativePath } from '../support/location';
import { printable } from '../support/safe-text';
import { isWindowsDisk, mayBeOpen, outwaiting } from '../transport/outwait';
import type { Transport } from '../transport/transport';
import { stillHeld } from './break-results';

/**
 * @param files What a program may have open, as paths from the lock.
 * @param remove The whole removal, so that each try compares the holder anew.
 */
export async function outwaitingUsers<T>(
  lock: Transport,
  files: readonly string[],
  remove: () => Promise<T>,
): Promise<T> {
  try {
    return await outwaiting(lock.capabilities, remove);
  } catch (error) {
    throw (isWindowsDisk(lock.capabilities) && mayBeOpen(error) && (await namingUsers(lock, files))) || error;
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
