/** Windows refuses a rename while a file is open. A virus scanner opens each new one, and soon lets go. */
import { setTimeout as delay } from 'node:timers/promises';
import { hasCode } from '../support/errors';
import { localPaths } from '../support/local-paths';
import type { Capabilities } from './backend';

type Disk = Pick<Capabilities, 'local'>;

const PAUSES_MS = [50, 100, 200, 400, 600, 650];

/** A folder with an open file in it answers "access denied". */
export const mayBeOpen = (error: unknown): boolean => hasCode(error, 'in-use', 'permission-denied');

export const isWindowsDisk = ({ local }: Disk): boolean => local && localPaths.isWindows;

/** @param change It must still be right two seconds later, so a lock's removal compares the holder anew in it. */
export async function outwaiting<T>(capabilities: Disk, change: () => Promise<T>): Promise<T> {
  for (const pauseMs of isWindowsDisk(capabilities) ? PAUSES_MS : []) {
    try {
      return await change();
    } catch (error) {
      if (!mayBeOpen(error)) throw error;
      await delay(pauseMs);
    }
  }
  return change();
}
