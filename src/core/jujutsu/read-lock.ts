import { unknownHolder, type Holder, type Lock, type Verdict } from '../locks/lock';
import { ownerOf } from '../locks/lock-file';
import { judgeRunning, unknownBecause } from '../locks/verdicts';
import { listsEveryOsLock, OS_LOCK_UNBREAKABLE, osLocksOn, readOsLockTable } from '../machine/os-locks';
import { fingerprintOf } from '../support/fingerprint';
import type { Stat } from '../transport/backend';
import type { Transport } from '../transport/transport';
import type { LockPlace } from './lock-places';

const UNSEEN =
  'jj removes this file when it lets go, but whether the lock is held cannot be seen from here. If no jj runs, it is a leftover that blocks nobody.';

export async function readLock(root: Transport, repository: string, place: LockPlace): Promise<Lock | undefined> {
  const target = root.clone(place.path);
  const stat = await target.statIfPresent('');
  const verdict = stat?.kind === 'file' ? await judge(target, stat) : undefined;
  if (!stat || !verdict) return undefined;
  const madeMs = stat.createdMs ?? stat.modifiedMs;
  return {
    system: 'jujutsu',
    kind: place.kind,
    url: target.url,
    state: 'held',
    ...verdict,
    holder: { ...verdict.holder, since: madeMs === undefined ? null : new Date(madeMs).toJSON() },
    breakable: false,
    // A jj that comes to wait truncates the file, which changes its time but not its holder.
    fingerprint: fingerprintOf(target.path, `${stat.fileId} ${stat.createdMs} ${verdict.holder.pid}`),
    unbreakableReason: OS_LOCK_UNBREAKABLE,
    record: 'none',
    root: root.url,
    repository,
    name: place.name,
    blocks: place.blocks,
  };
}

/** Gives `undefined` for a file that a killed jj left. The system released its lock. */
async function judge(target: Transport, stat: Stat): Promise<(Verdict & { holder: Holder }) | undefined> {
  // Read afresh: a table from earlier in the pass may be older than the file.
  const table = target.capabilities.local ? await readOsLockTable('flock') : undefined;
  const [held] = table && stat.fileId !== undefined ? await osLocksOn(stat.fileId, table) : [];
  if (held) return judgeRunning(held.pid, "A running process holds the operating system's lock on this file.");
  if (table && (await listsEveryOsLock())) return undefined;
  return { ...unknownBecause(UNSEEN), holder: { ...unknownHolder, user: await ownerOf(target, stat) } };
}
