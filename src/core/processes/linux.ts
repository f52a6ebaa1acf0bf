import { readdirSync, readFileSync, readlinkSync, statSync } from 'node:fs';
import { readdir, readFile, readlink, stat, statfs } from 'node:fs/promises';
import { systemCodeOf } from '../errors';
import { nameOfUser } from '../locks/machine';
import { withoutTrailing } from '../support/decode-text';
import { mapBounded } from '../support/work-queue';
import { isGitProgram, type GitProcess, type ProcessInfo, type ProcessTable } from './process-table';

/** /proc counts in hundredths of a second, whatever the kernel's own tick. */
const TICK_MS = 10;
const OVERLAY = 0x794c7630;
const FIRST_PID_NAMESPACE = 'pid:[4026531836]';
/** ext4, btrfs, XFS, tmpfs, overlayfs, ZFS, F2FS, bcachefs, eCryptfs, FAT, exFAT and NTFS. */
const LOCAL_FILE_SYSTEMS = [
  0xef53,
  0x9123683e,
  0x58465342,
  0x1021994,
  OVERLAY,
  0x2fc12fc1,
  0xf2f52010,
  0xca451a4e,
  0xf15f,
  0x4d44,
  0x2011bab0,
  0x7366746e,
];

export const linuxProcesses: ProcessTable = {
  async lookUp(pid: number): Promise<ProcessInfo | undefined> {
    try {
      const [status, commandLine] = await Promise.all([
        readFile(`/proc/${pid}/stat`, 'utf8'),
        readFile(`/proc/${pid}/cmdline`, 'utf8'),
      ]);
      return parseProcess(pid, status, commandLine, bootTimeMs());
    } catch {
      return undefined;
    }
  },

  async listGit() {
    const pids = await forEachProcess((pid) =>
      // A link or alias gives a process another name, and an upgrade marks its program as deleted.
      isGitProgram(readFileSync(`/proc/${pid}/comm`, 'utf8').trim()) ||
      isGitProgram(targetOf(`/proc/${pid}/exe`)?.replace(/ \(deleted\)$/, '') ?? '')
        ? pid
        : undefined,
    );
    return pids && (await Promise.all(pids.map(describeGit))).flat();
  },

  async openersOf(path, ownerId) {
    let incomplete = false;
    const pids = await forEachProcess((pid) => {
      try {
        return readdirSync(`/proc/${pid}/fd`).some((descriptor) => targetOf(`/proc/${pid}/fd/${descriptor}`) === path)
          ? pid
          : undefined;
      } catch (error) {
        incomplete ||= systemCodeOf(error) === 'EACCES' && statSync(`/proc/${pid}`).uid === ownerId;
        return undefined;
      }
    });
    return { pids: pids ?? [], incomplete: incomplete || !pids };
  },

  async blindSpot(path) {
    const [disk, root, first, namespace] = await Promise.all([
      statfs(path).catch(() => undefined),
      statfs('/').catch(() => undefined),
      stat('/proc/1/stat').catch(() => undefined),
      readlink('/proc/self/ns/pid').catch(() => FIRST_PID_NAMESPACE),
    ]);
    if (!disk || !LOCAL_FILE_SYSTEMS.includes(disk.type >>> 0)) return 'the disk may be shared with other machines';
    if (!first) return "this system hides other users' processes";
    const isOnOwnDisk = disk.type === root?.type && disk.type === OVERLAY;
    return namespace === FIRST_PID_NAMESPACE || isOnOwnDisk
      ? undefined
      : 'this is a container, and the disk may be shared with its host';
  },
};

/** From a process's `stat` and `cmdline` files. */
export function parseProcess(pid: number, status: string, commandLine: string, bootMs: number): ProcessInfo {
  // The program's name comes before these, and may itself hold spaces and brackets.
  const fields = status.slice(status.lastIndexOf(')') + 2).split(' ');
  return {
    pid,
    startedMs: bootMs + Number(fields[19]) * TICK_MS,
    zombie: fields[0] === 'Z',
    commandLine: withoutTrailing('\0', commandLine).split('\0'),
  };
}

/** These files never wait for a disk, and reading them in the background would cost ten times as much. */
async function forEachProcess(read: (pid: number) => number | undefined): Promise<number[] | undefined> {
  const pids = (await readdir('/proc').catch(() => undefined))
    ?.map(Number)
    .filter((pid) => pid > 0 && pid !== process.pid);
  const found =
    pids &&
    (await mapBounded(pids, 1, (pid) =>
      new Promise<number | undefined>((done) => done(read(pid))).catch(() => undefined),
    ));
  return found?.filter((pid) => pid !== undefined);
}

function targetOf(link: string): string | undefined {
  try {
    return readlinkSync(link);
  } catch {
    return undefined;
  }
}

async function describeGit(pid: number): Promise<GitProcess[]> {
  const [directory, given, children] = await Promise.all([
    readlink(`/proc/${pid}/cwd`).catch(() => undefined),
    gitPathsOf(pid),
    readFile(`/proc/${pid}/task/${pid}/children`, 'utf8').catch(() => ''),
  ]);
  const info = await linuxProcesses.lookUp(pid);
  if (!info || info.zombie) return [];
  if (directory === undefined) return [info];
  // A Git that has left its repository's directory still tells its editor or hook where that is.
  const handedOn = await Promise.all((children.match(/\d+/g) ?? []).map(Number).map(gitPathsOf));
  return [{ ...info, places: [directory, ...given, ...handedOn.flat().filter((path) => path.startsWith('/'))] }];
}

async function gitPathsOf(pid: number): Promise<string[]> {
  const environment = await readFile(`/proc/${pid}/environ`, 'utf8').catch(() => '');
  return environment
    .split('\0')
    .flatMap((variable) => /^GIT_(?:DIR|COMMON_DIR|INDEX_FILE)=(.+)/s.exec(variable)?.[1] ?? []);
}

/** Both clocks are read together, and the rounding errs early. The `btime` of /proc/stat is a second out. */
function bootTimeMs(): number {
  const now = Date.now();
  return now - Number.parseFloat(readFileSync('/proc/uptime', 'utf8')) * 1000 - TICK_MS;
}

export async function ownerOfProcess(pid: number): Promise<string | null> {
  const folder = await stat(`/proc/${pid}`).catch(() => undefined);
  return folder ? nameOfUser(folder.uid) : null;
}
