/** A snapshot of one process on a Linux server, from the /proc that an account there can read. */
import type { Snapshot } from '../snapshot';
import { enclosureOf, parseProcess, pidSpaceIn } from './parse';

/** Each gives `undefined` only where the path is known to be absent, and fails where it cannot be read. */
export interface ProcReader {
  read(path: string): Promise<string | undefined>;
  readLink(path: string): Promise<string | undefined>;
}

export async function hostNameOn(proc: ProcReader): Promise<string | undefined> {
  return (await proc.read('sys/kernel/hostname'))?.trim() || undefined;
}

/** Every request is made at once. Gives `undefined` where there is no /proc to go by, as in a confined account. */
export async function snapshotOn(proc: ProcReader, pid: number): Promise<Snapshot | undefined> {
  const quietly = (reading: Promise<string | undefined>): Promise<string | undefined> => reading.catch(() => undefined);
  const [host, system, mounts, first, own, pidLink, hostLink, [stat, status, command]] = await Promise.all([
    quietly(hostNameOn(proc)),
    quietly(proc.read('stat')),
    quietly(proc.read('self/mounts')),
    quietly(proc.read('1/stat')),
    quietly(proc.read('self/stat')),
    quietly(proc.readLink('self/ns/pid')),
    quietly(proc.readLink('self/ns/uts')),
    Promise.allSettled(['stat', 'status', 'cmdline'].map((name) => proc.read(`${pid}/${name}`))),
  ]);
  // By the server's own clock, as the lock's time is. It is cut to seconds, so starts err early, as they must.
  const bootedMs = Number(/^btime (\d+)$/m.exec(system ?? '')?.[1]) * 1000;
  const pidSpace = pidSpaceIn(pidLink);
  if (host === undefined) return undefined;
  const known = { host, takenMs: Date.now(), pidSpace, enclosure: enclosureOf(pidSpace, hostLink), processes: [] };
  if (Number.isNaN(bootedMs) || !own || !pidSpace || stat?.status !== 'fulfilled')
    return { ...known, listFailure: 'the server does not show its processes to this account' };
  if (stat.value === undefined) {
    const options = mounts?.match(/^\S+ \/proc proc \S+/gm)?.join();
    const hidesOthers = !first || !options || /hidepid=(?!0|off)/.test(options);
    // Docker makes this mount for a container on the host's network, which also gets the host's name.
    const hidesContainers = mounts?.includes('/docker/netns/default ');
    return hidesOthers
      ? { ...known, listFailure: "the server hides other accounts' processes" }
      : { ...known, hidesContainers };
  }
  try {
    const found = parseProcess(stat.value, (status?.status === 'fulfilled' && status.value) || '', bootedMs);
    const words = command?.status === 'fulfilled' ? command.value?.split('\0').filter(Boolean) : undefined;
    return { ...known, processes: found ? [{ ...found, commandLine: words?.length ? words : undefined }] : [] };
  } catch {
    return { ...known, listFailure: "the server's answer about it makes no sense" };
  }
}
