/** What the files of /proc say, on this machine or on a server. It reads nothing. */
import type { Enclosure, Process } from '../snapshot';

/** /proc counts in hundredths of a second, whatever the kernel's own tick. */
export const TICK_MS = 10;
const KERNEL_THREAD = 0x200000;
const [SIGINT, SIGTERM] = [1 << 1, 1 << 14];
/** The kernel gives its first namespaces fixed numbers. */
const FIRST_PID_SPACE = 'effffffc';
const FIRST_HOST_NAME_SPACE = 'uts:[4026531838]';

/** From a process's `stat` and `status` files. Gives `undefined` for a thread of the kernel's. */
export function parseProcess(stat: string, status: string, bootedMs: number): Process | undefined {
  // The program's name may itself hold spaces and brackets.
  const [, pid, name = '', rest = ''] = /^(\d+) \((.*)\) (.*)$/s.exec(stat) ?? [];
  const fields = rest.split(' ');
  const number = (position: number): number => Number(fields[position]);
  const line = (key: string): number[] =>
    new RegExp(`^${key}:\\s+(.*)`, 'm').exec(status)?.[1]?.split(/\s+/).map(Number) ?? [];
  if (pid === undefined || Number.isNaN(number(19) + bootedMs)) throw new SyntaxError('/proc gives nonsense');
  if (number(6) & KERNEL_THREAD) return undefined;
  const pids = line('NSpid');
  // A process whose first thread has ended may go on in its others.
  const hasEnded = /^[ZX]/.test(rest) && number(17) <= 1;
  return {
    pid: Number(pid),
    parent: number(1),
    group: number(2),
    // The last of four is the one that its files get.
    ownerId: line('Uid')[3],
    name,
    startedMs: bootedMs + number(19) * TICK_MS,
    state: hasEnded ? 'ended' : fields[0] === 'T' ? 'suspended' : 'running',
    isAsleep: fields[0] === 'S',
    mayHang: number(17) > 1 || fields[0] === 'D',
    ignoresInterrupt: (number(30) & SIGINT) !== 0 && (number(31) & SIGTERM) !== 0,
    contained: pids.length > 1 ? { pid: pids.at(-1) ?? 0 } : undefined,
  };
}

/** As Mercurial writes it: the namespace's inode in hex. */
export function pidSpaceIn(link: string | undefined): string | undefined {
  const inode = /\[(\d+)\]$/.exec(link ?? '')?.[1];
  return inode && Number(inode).toString(16);
}

/** @param hostNameLink The target of `ns/uts`. */
export function enclosureOf(pidSpace: string | undefined, hostNameLink: string | undefined): Enclosure | undefined {
  if (pidSpace === undefined || pidSpace === FIRST_PID_SPACE) return undefined;
  return { kind: 'container', sharesHostName: hostNameLink?.endsWith(FIRST_HOST_NAME_SPACE) ?? true };
}
