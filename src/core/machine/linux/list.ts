/** The list of processes. These files of /proc never wait, and reading them in the background would cost ten times as much. */
import { closeSync, openSync, readdirSync, readlinkSync, readSync } from 'node:fs';
import { systemCodeOf } from '../../support/errors';
import { mapBounded } from '../../support/work-queue';
import type { Process } from '../snapshot';
import { parseProcess, pidSpaceIn, TICK_MS } from './parse';

const buffer = Buffer.allocUnsafeSlow(64 * 1024);

export const hasGone = (error: unknown): boolean => /^(ENOENT|ESRCH)$/.test(systemCodeOf(error) ?? '');
export const isRefusal = (error: unknown): boolean => /^(EACCES|EPERM)$/.test(systemCodeOf(error) ?? '');

export function readSmall(path: string): string {
  const descriptor = openSync(path, 'r');
  try {
    return buffer.toString('utf8', 0, readSync(descriptor, buffer));
  } finally {
    closeSync(descriptor);
  }
}

export function targetOf(link: string): string | undefined {
  try {
    return readlinkSync(link);
  } catch {
    return undefined;
  }
}

export function pidSpaceOf(pid: number | 'self'): string | undefined {
  return pidSpaceIn(targetOf(`/proc/${pid}/ns/pid`));
}

/** Both clocks are read together, and the rounding errs early. The `btime` of /proc/stat is a second out. */
export function bootTimeMs(): number {
  const now = Date.now();
  return now - Number.parseFloat(readSmall('/proc/uptime')) * 1000 - TICK_MS;
}

export function readProcess(pid: number, bootedMs: number): Process | undefined {
  try {
    const found = parseProcess(readSmall(`/proc/${pid}/stat`), readSmall(`/proc/${pid}/status`), bootedMs);
    return found?.contained ? { ...found, contained: { ...found.contained, pidSpace: pidSpaceOf(pid) } } : found;
  } catch (error) {
    // A system that hides other accounts' processes may still list their numbers.
    if (hasGone(error) || isRefusal(error)) return undefined;
    throw error;
  }
}

/** A process may start another and end while the list is read, as one that detaches does, so newcomers are read too. */
export async function listAll(bootedMs: number): Promise<Process[]> {
  const seen = new Set<number>();
  const processes: (Process | undefined)[] = [];
  for (let round = 0; round < 2; round++) {
    const pids = readdirSync('/proc')
      .map(Number)
      .filter((pid) => pid > 0 && !seen.has(pid));
    for (const pid of pids) seen.add(pid);
    processes.push(...(await mapBounded(pids, 1, (pid) => Promise.resolve(readProcess(pid, bootedMs)))));
  }
  return processes.filter((each) => each !== undefined);
}

/** One process, with its ancestors and descendants. Gives `undefined` where the kernel does not name children. */
export function listAround(pid: number, bootedMs: number): Process[] | undefined {
  const found = new Map<number, Process>();
  for (let each = readProcess(pid, bootedMs); each && !found.has(each.pid); each = readProcess(each.parent, bootedMs))
    found.set(each.pid, each);
  const pending = new Set(found.has(pid) ? [pid] : []);
  try {
    for (const parent of pending)
      for (const thread of readdirSync(`/proc/${parent}/task`))
        for (const child of readSmall(`/proc/${parent}/task/${thread}/children`).match(/\d+/g) ?? []) {
          const each = readProcess(Number(child), bootedMs);
          if (!each) continue;
          found.set(each.pid, each);
          pending.add(each.pid);
        }
  } catch {
    return undefined;
  }
  return [...found.values()];
}
