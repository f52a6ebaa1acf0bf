import { systemCodeOf } from '../errors';
import { linux } from './linux';
import { psMachine } from './ps';
import type { Machine } from './snapshot';
import { windows } from './windows';

export const thisMachine: Machine =
  process.platform === 'linux' ? linux : process.platform === 'win32' ? windows : psMachine;

/** Only the system's own "no such process" counts. Another user's process answers "not permitted". */
export function isGone(pid: number): boolean {
  try {
    process.kill(pid, 0);
    return false;
  } catch (error) {
    return systemCodeOf(error) === 'ESRCH';
  }
}
