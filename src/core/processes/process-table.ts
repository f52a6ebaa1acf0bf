import { systemCodeOf } from '../errors';

export interface ProcessInfo {
  readonly pid: number;
  /** In milliseconds since the epoch. It may be a little early, and is never late. */
  readonly startedMs: number;
  /** It has ended, and its parent has not yet collected it. */
  readonly zombie: boolean;
  readonly commandLine: readonly string[];
}

export interface GitProcess extends ProcessInfo {
  /** Its working directory, then any git directory in its own or its children's environment. Absent where the system hides them. */
  readonly places?: readonly string[];
}

export interface Openers {
  readonly pids: readonly number[];
  /** Some process of the file's owner could not be looked into. */
  readonly incomplete: boolean;
}

/** What one operating system tells of its processes. */
export interface ProcessTable {
  /** Gives `undefined` if the process is gone or hidden from us. */
  lookUp(pid: number): Promise<ProcessInfo | undefined>;
  /** Every running Git. Gives `undefined` if the system would not say. */
  listGit(): Promise<GitProcess[] | undefined>;
  openersOf(path: string, ownerId: number | undefined): Promise<Openers>;
  /** Why a process that we cannot see could be using this file, as a clause, or `undefined` if none could. */
  blindSpot(path: string): Promise<string | undefined>;
}

export function isGitProgram(name: string): boolean {
  return /(^|[\\/])git(-[\w-]+)?(\.exe)?"?$/i.test(name);
}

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
