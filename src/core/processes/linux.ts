import { readFileSync } from 'node:fs';
import { readFile, stat } from 'node:fs/promises';
import { nameOfUser } from '../locks/machine';
import type { ProcessInfo, ProcessTable } from './process-table';

/** /proc counts in hundredths of a second, whatever the kernel's own tick. */
const TICK_MS = 10;

export const linuxProcesses: ProcessTable = {
  async lookUp(pid: number): Promise<ProcessInfo | undefined> {
    try {
      const [status, commandLine] = await Promise.all([readFile(`/proc/${pid}/stat`, 'utf8'), readFile(`/proc/${pid}/cmdline`, 'utf8')]);
      // The program's name comes before these, and may itself hold spaces and brackets.
      const fields = status.slice(status.lastIndexOf(')') + 2).split(' ');
      return {
        pid,
        startedMs: bootTimeMs() + Number(fields[19]) * TICK_MS,
        zombie: fields[0] === 'Z',
        commandLine: commandLine.replace(/\0+$/, '').split('\0'),
      };
    } catch {
      return undefined;
    }
  },
};

/** Both clocks are read together, and the rounding errs early. The `btime` of /proc/stat is a second out. */
function bootTimeMs(): number {
  const now = Date.now();
  return now - Number.parseFloat(readFileSync('/proc/uptime', 'utf8')) * 1000 - TICK_MS;
}

export async function ownerOfProcess(pid: number): Promise<string | null> {
  const folder = await stat(`/proc/${pid}`).catch(() => undefined);
  return folder ? nameOfUser(folder.uid) : null;
}
