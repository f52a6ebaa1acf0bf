import { existsSync } from 'node:fs';
import { stat, statfs } from 'node:fs/promises';
import { hostname, release } from 'node:os';
import { messageOf } from '../../support/errors';
import { mapBounded } from '../../support/work-queue';
import { exportedFolders } from '../exports';
import { findOfInterest, sizesOfOriginals } from '../of-interest';
import { withinPatience } from '../patience';
import type { Disk, Enclosure, Machine, Process, Request, Snapshot } from '../snapshot';
import { surveyFor, withDetails, withFiles } from './inside';
import { bootTimeMs, listAll, listAround, pidSpaceOf, readProcess, readSmall, targetOf } from './list';
import { firstOfEachSandbox, ownMountPoints, withMounts } from './mounts';
import { enclosureOf } from './parse';

const OVERLAY = 0x794c7630;
/** ext4, btrfs, XFS, tmpfs, ramfs, overlayfs, ZFS, F2FS, bcachefs and eCryptfs. */
const WITH_OWNERS = [
  0xef53,
  0x9123683e,
  0x58465342,
  0x1021994,
  0x858458f6,
  OVERLAY,
  0x2fc12fc1,
  0xf2f52010,
  0xca451a4e,
  0xf15f,
];
/** FAT, exFAT and NTFS. */
const WITHOUT_OWNERS = [0x4d44, 0x2011bab0, 0x7366746e];
/** Node has four threads for files, and a read that hangs must not take them all. */
const AT_ONCE = 2;

export const linux: Machine = {
  async snapshot(request) {
    const known = {
      host: hostname(),
      takenMs: Date.now(),
      viewerId: process.geteuid?.(),
      pidSpace: pidSpaceOf('self'),
    };
    try {
      const bootedMs = bootTimeMs();
      if (targetOf('/proc/self') !== String(process.pid)) throw new Error("/proc shows another container's processes");
      const listed =
        (request.pid === undefined ? undefined : listAround(request.pid, bootedMs)) ?? (await listAll(bootedMs));
      const first = readProcess(1, bootedMs);
      const enclosure = ownEnclosure(known.pidSpace, first);
      return { ...known, bootedMs, enclosure, hidesOthers: !first, ...(await lookInto(listed, request)) };
    } catch (error) {
      return { ...known, processes: [], listFailure: `the processes could not be listed (${messageOf(error)})` };
    }
  },

  async diskOf(path) {
    const found = await withinPatience(Promise.all([statfs(path), stat(path), stat('/')]).catch(() => undefined));
    if (!found) return undefined;
    const [type, isOnRoot] = [found[0].type >>> 0, found[1].dev === found[2].dev];
    const isLocal = WITH_OWNERS.includes(type) || WITHOUT_OWNERS.includes(type);
    const reach: Disk['reach'] = !isLocal ? 'shared' : type === OVERLAY && isOnRoot ? 'enclosed' : 'local';
    return { reach, recordsOwners: WITH_OWNERS.includes(type) };
  },

  mountPoints: ownMountPoints,

  isUncollected(pid) {
    try {
      return readSmall(`/proc/${pid}/stat`).includes(') Z ') && readProcess(pid, 0)?.state === 'ended';
    } catch {
      return false;
    }
  },
};

function ownEnclosure(pidSpace: string | undefined, first: Process | undefined): Enclosure | undefined {
  const enclosure = enclosureOf(pidSpace, targetOf('/proc/self/ns/uts'));
  if (!enclosure) return undefined;
  const isWsl = /microsoft/i.test(release()) && !existsSync('/.dockerenv');
  return {
    ...enclosure,
    kind: existsSync('/.flatpak-info') ? 'Flatpak' : isWsl ? 'WSL' : 'container',
    startedMs: first?.startedMs,
  };
}

/** What was learnt before a failure is kept: it may show a live holder. */
async function lookInto(
  listed: Process[],
  request: Request,
): Promise<Pick<Snapshot, 'processes' | 'insideFailure' | 'exported'>> {
  const { pid, interest } = request;
  const processes = [...listed];
  let insideFailure: string | undefined;
  let hung = 0;
  async function improve(
    isWanted: (each: Process) => boolean,
    read: (each: Process) => Promise<Process>,
  ): Promise<void> {
    await mapBounded(
      [...processes.entries()].filter(([, each]) => isWanted(each)),
      AT_ONCE,
      async ([place, each]) => {
        if (hung >= AT_ONCE) return;
        const better = await withinPatience(read(each)).catch((error: unknown) => messageOf(error));
        if (better === undefined) hung++;
        if (typeof better === 'object') processes[place] = better;
        else insideFailure = `process ${each.pid} could not be looked into (${better ?? 'it took too long'})`;
      },
    );
  }
  const near = pid === undefined ? undefined : findOfInterest(processes, { pid });
  if (interest) {
    const survey = surveyFor(interest, await sizesOfOriginals(interest));
    await improve(
      (each) => each.state !== 'ended' && near?.has(each) !== false,
      (each) => withFiles(each, survey),
    );
    const sandboxes = firstOfEachSandbox(processes);
    await improve(
      (each) => sandboxes.has(each.pid),
      (each) => withMounts(each, interest),
    );
  }
  const wanted = findOfInterest(processes, request);
  await improve((each) => wanted.has(each), withDetails);
  return { processes, insideFailure, exported: interest && !near ? await exportedFolders(processes) : undefined };
}
