import type { Lock } from '../locks/lock';
import { judgeRunning } from '../locks/verdicts';
import { isOwnKeeper, principalOf } from '../machine/os-lock';
import { OS_LOCK_UNBREAKABLE, osLocksOn, readOsLocks } from '../machine/os-locks';
import { thisMachine } from '../machine/this-machine';
import { fingerprintOf } from '../support/fingerprint';
import { nativePath } from '../support/location';
import type { Memo } from '../support/memo';
import type { Transport } from '../transport/transport';
import { CONTROL } from './control-directory';

export const DIRSTATE = `${CONTROL}/checkout/dirstate`;

interface Use {
  readonly pid: number;
  /** Absent where the system does not tell a reader from a writer. */
  readonly exclusive?: boolean;
}

/** On Windows, Breezy locks the file by opening it without sharing. Trying that ourselves would make Breezy fail. */
async function usesOf(root: Transport, memo: Memo): Promise<Use[]> {
  const open = await thisMachine.useOf?.(nativePath(root.location.host, root.clone(DIRSTATE).path));
  if (open) return open.pids.map((pid) => ({ pid }));
  const all = await memo.once('os locks', readOsLocks);
  const fileId = all.length > 0 ? (await root.statIfPresent(DIRSTATE))?.fileId : undefined;
  return fileId === undefined ? [] : osLocksOn(fileId, all);
}

export function dirstateFingerprint(root: Transport, pid: number): string {
  return fingerprintOf(root.path, String(pid));
}

/** The operating system's lock on a local working tree. A reader's counts too, because it keeps writers out. */
export async function readDirstateLock(root: Transport, repository: string, memo: Memo): Promise<Lock | undefined> {
  // Our own hold must not hide a reader beside it.
  const isOurs = ({ pid }: Use): number => Number(isOwnKeeper(pid));
  const [first, ...others] = (await usesOf(root, memo)).sort((left, right) => isOurs(left) - isOurs(right));
  if (!first) return undefined;
  const pid = await principalOf(first.pid);

  const how = first.exclusive === undefined ? 'open' : `locked for ${first.exclusive ? 'writing' : 'reading'}`;
  const company =
    others.length > 0 ? ` So ${others.length === 1 ? 'does one other' : `do ${others.length} others`}.` : '';
  return {
    system: 'bazaar',
    kind: 'dirstate',
    url: root.urlOf(DIRSTATE),
    state: 'held',
    ...(await judgeRunning(pid, `A running process has the working tree's state ${how}.${company}`)),
    breakable: false,
    fingerprint: dirstateFingerprint(root, pid),
    unbreakableReason: OS_LOCK_UNBREAKABLE,
    record: 'none',
    root: root.url,
    repository,
    name: null,
    blocks: first.exclusive
      ? 'Every command in this working tree, status included.'
      : 'Every change to this working tree.',
  };
}
