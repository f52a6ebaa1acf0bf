/** A Mercurial lock reads `host:pid`, or on Linux `host/NAMESPACE:pid`, with the pid namespace's inode in hex. */
import { judgeHolder, unknownBecause } from '../locks/verdicts';
import type { Holder, RecordState, Verdict } from '../locks/lock';
import { ownerOf, type LockFile } from '../locks/lock-file';
import { isThisHost } from '../machine/user';
import { LockkeeperError } from '../support/errors';
import { displayUrl } from '../support/location';
import type { Memo } from '../support/memo';
import { printable } from '../support/safe-text';
import type { Transport } from '../transport/transport';

const RECORD = /^([^:/\p{Cc}]{1,255})(?:\/([0-9a-f]{1,16}))?:(\d{1,10})$/u;
/** Its library runs in any Python. */
const PROGRAMS = /(^|[\\/])[crt]?hgw?\b|mercurial|python|pypy/i;
const LOOPBACK = /^(localhost|127(\.\d+){3}|::1)$/;

export interface HolderRecord {
  readonly state: RecordState;
  readonly holder: Holder;
  readonly namespace?: string;
}

export async function readRecord(target: Transport, file: LockFile): Promise<HolderRecord> {
  const text = file.content?.trim();
  const [, host, namespace, pid] = RECORD.exec(text ?? '') ?? [];
  // hg writes no path, so the server has rewritten the target, and a live holder's record may be behind it.
  if (host === undefined && file.stat.kind === 'link' && !target.capabilities.local && /^[/.]/.test(text ?? '')) {
    throw new LockkeeperError(
      'unsupported',
      `${displayUrl(target.url)} is locked, but the server gives its holder as a path (${printable(text ?? '', 200)}). Look at the lock on the server itself.`,
    );
  }
  const { modifiedMs } = file.stat;
  const holder = {
    user: await ownerOf(target, file.stat),
    host: host ?? null,
    pid: pid === undefined ? null : Number(pid),
    since: modifiedMs === undefined ? null : new Date(modifiedMs).toJSON(),
  };
  return { state: host !== undefined ? 'present' : text === '' ? 'empty' : 'corrupt', holder, namespace };
}

export async function judgeRecord(
  target: Transport,
  { state, holder, namespace }: HolderRecord,
  memo: Memo,
): Promise<Verdict> {
  if (state === 'empty') return unknownBecause('The lock is empty, so it does not say who took it.');
  if (holder.host === null) return unknownBecause('The lock does not read "host:pid", so it does not say who took it.');
  // hg locks only files that it can open itself, so a lock on a server was most likely taken there.
  if (isThisHost(holder.host) && !target.capabilities.local && !LOOPBACK.test(target.location.host)) {
    return unknownBecause(`The lock is on a server, which may be another machine also called ${holder.host}.`);
  }
  return judgeHolder(holder, { memo, pidSpace: namespace, at: target, programs: PROGRAMS });
}
