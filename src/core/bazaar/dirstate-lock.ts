import type { Lock } from '../locks/lock';
import { judgeRunning } from '../locks/verdicts';
import { OS_LOCK_UNBREAKABLE, osLocksOn, readOsLocks } from '../machine/os-locks';
import { fingerprintOf } from '../support/fingerprint';
import type { Memo } from '../support/memo';
import type { Transport } from '../transport/transport';
import { CONTROL } from './control-directory';

export const DIRSTATE = `${CONTROL}/checkout/dirstate`;

/** The operating system's lock on a local working tree. A reader's counts too, because it keeps writers out. */
export async function readDirstateLock(root: Transport, repository: string, memo: Memo): Promise<Lock | undefined> {
  const all = await memo.once('os locks', readOsLocks);
  const fileId = all.length > 0 ? (await root.statIfPresent(DIRSTATE))?.fileId : undefined;
  const [first, ...others] = fileId === undefined ? [] : await osLocksOn(fileId, all);
  if (!first) return undefined;

  const purpose = first.exclusive ? 'writing' : 'reading';
  const company =
    others.length > 0 ? ` So ${others.length === 1 ? 'does one other' : `do ${others.length} others`}.` : '';
  return {
    system: 'bazaar',
    kind: 'dirstate',
    url: root.urlOf(DIRSTATE),
    state: 'held',
    ...(await judgeRunning(
      first.pid,
      `A running process has the working tree's state locked for ${purpose}.${company}`,
    )),
    breakable: false,
    fingerprint: fingerprintOf(first.fileId, String(first.pid)),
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
