/** Where a holder could be that no snapshot of this machine shows. It reads nothing. */
import type { Disk, Snapshot } from '../machine/snapshot';

export interface Stored {
  readonly disk?: Disk;
  readonly madeMs?: number;
  readonly ownerId?: number;
}

/** When the clock is stepped forward, so is the time at which the machine seems to have started. */
const BOOT_MARGIN_MS = 24 * 3_600_000;

/** No process of a machine outlives its restart. */
export function isFromBeforeBoot({ disk, madeMs = Infinity }: Stored, { bootedMs = -Infinity }: Snapshot): boolean {
  return disk !== undefined && disk.reach !== 'shared' && madeMs < bootedMs - BOOT_MARGIN_MS;
}

/** Why a process that is in no list of ours could hold the lock, as a clause. */
export function blindSpot(lock: Stored, snapshot: Snapshot): string | undefined {
  const { disk, madeMs = Infinity } = lock;
  const { enclosure, hidesOthers, viewerId } = snapshot;
  if (!disk) return 'it could not be learnt whether other machines share the disk';
  if (disk.reach === 'shared') return 'the disk may be shared with other machines';
  if (isFromBeforeBoot(lock, snapshot)) return undefined;
  if (hidesOthers && (!disk.recordsOwners || lock.ownerId !== viewerId))
    return "this system hides other users' processes";
  // WSL's host is looked into, by `acrossBorder`.
  if (!enclosure || enclosure.kind === 'WSL' || disk.reach === 'enclosed') return undefined;
  const place = { container: 'a container', Flatpak: 'a Flatpak sandbox' }[enclosure.kind];
  const age =
    enclosure.startedMs === undefined
      ? ''
      : `. The lock is ${madeMs < enclosure.startedMs ? 'older' : 'newer'} than ${place.replace(/^a /, 'the ')}`;
  return `this is ${place}, which sees none of its host's processes and may share the disk with them${age}`;
}
