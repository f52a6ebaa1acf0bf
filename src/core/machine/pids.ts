import { systemCodeOf } from '../support/errors';

const HIGHEST_PID = 2 ** 31 - 1;

/** Zero and below would name whole groups of processes. */
export function isValidPid(pid: number): boolean {
  return Number.isInteger(pid) && pid > 0 && pid <= HIGHEST_PID;
}

/** Only the system's own "no such process" counts. Another user's process answers "not permitted". */
export function isGone(pid: number): boolean {
  try {
    process.kill(pid, 0);
    return false;
  } catch (error) {
    return systemCodeOf(error) === 'ESRCH';
  }
}
