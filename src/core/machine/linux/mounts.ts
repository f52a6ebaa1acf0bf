/** What is mounted where, as one process sees it. */
import { readFile, stat } from 'node:fs/promises';
import { dirname } from 'node:path';
import type { Interest, MountPoint, Process } from '../snapshot';
import { targetOf } from './list';

async function mountPointsOf(pid: number | 'self'): Promise<string[]> {
  const table = await readFile(`/proc/${pid}/mountinfo`, 'utf8').catch(() => '');
  const unescaped = (path: string): string =>
    path.replace(/\\([0-7]{3})/g, (_, code: string) => String.fromCharCode(parseInt(code, 8)));
  return table
    .split('\n')
    .flatMap((line) => line.split(' ', 5)[4] ?? [])
    .map(unescaped);
}

export async function ownMountPoints(): Promise<ReadonlySet<string>> {
  return new Set(await mountPointsOf('self'));
}

/** The oldest process of each set of mounts but ours. Where the set is not shown, each process of a container may have its own. */
export function firstOfEachSandbox(processes: readonly Process[]): Set<number> {
  const seen = new Set([targetOf('/proc/self/ns/mnt')]);
  const firsts = new Set<number>();
  for (const { pid, contained, state } of processes.toSorted((one, other) => one.startedMs - other.startedMs)) {
    const space = state !== 'ended' && (targetOf(`/proc/${pid}/ns/mnt`) ?? (contained?.pid === 1 && String(pid)));
    if (space && !seen.has(space)) firsts.add(pid);
    if (space) seen.add(space);
  }
  return firsts;
}

export async function withMounts(process: Process, { files }: Interest): Promise<Process> {
  const identify = async (path: string): Promise<MountPoint> => {
    const folder = await stat(`/proc/${process.pid}/root${dirname(path)}`).catch(() => undefined);
    return { path, folderId: folder && `${folder.dev}:${folder.ino}` };
  };
  const paths = (await mountPointsOf(process.pid)).filter((path) => files.test(path));
  return paths.length === 0 ? process : { ...process, mounts: await Promise.all(paths.map(identify)) };
}
