/** Judges a holder that ran on the server itself, by the same judge as one on this machine. */
import { LRUCache } from 'lru-cache';
import { hostNameOn, snapshotOn, type ProcReader } from '../machine/linux/server';
import { isValidPid } from '../machine/pids';
import { throwIfCancelled } from '../support/cancellation';
import { ifPresent } from '../support/errors';
import { formatOrigin } from '../support/location';
import type { Memo } from '../support/memo';
import type { Transport } from '../transport/transport';
import { describeActivity } from './activity';
import { judgeRecorded, type Recorded } from './judge';
import type { Verdict } from './lock';

const MAX_BYTES = 200 * 1024;
/** A server's name is kept, so that polling a lock from another machine costs nothing more. */
const NAME_KEPT_MS = 10 * 60_000;
/** Until the name is known, so many holders are looked up along with it, which saves their round trips. */
const EARLY_LOOKS = 20;

const names = new LRUCache<string, { name: Promise<string | undefined>; isKnown: boolean; looks: number }>({
  max: 1000,
  ttl: NAME_KEPT_MS,
});

function procOf(at: Transport, memo: Memo): ProcReader {
  const proc = at.live().onSameServer('/proc');
  // Only the holder's own files must be read after its lock was.
  const once = (path: string, read: () => Promise<string | undefined>): Promise<string | undefined> =>
    /^(self|sys|1)\/|^stat$/.test(path) ? memo.once(`proc ${proc.urlOf(path)}`, read) : read();
  return {
    read: (path) => once(path, async () => (await ifPresent(proc.get(path, MAX_BYTES)))?.toString()),
    readLink: (path) => once(path, () => ifPresent(proc.readLink(path))),
  };
}

async function mayBeCalled(host: string, at: Transport, proc: ProcReader): Promise<boolean> {
  const key = formatOrigin(at.location);
  let kept = names.get(key);
  if (!kept) {
    const entry = { name: hostNameOn(proc), isKnown: false, looks: 0 };
    entry.name = entry.name.catch(() => void names.delete(key)).finally(() => (entry.isKnown = true));
    names.set(key, (kept = entry));
  }
  return (!kept.isKnown && kept.looks++ < EARLY_LOOKS) || (await kept.name)?.toLowerCase() === host.toLowerCase();
}

/** Gives `undefined` if the lock was not taken on this server, or if that cannot be learnt. */
export async function judgeOnServer(lock: Recorded, at: Transport, memo: Memo): Promise<Verdict | undefined> {
  const { host, pid } = lock.holder;
  if (at.location.scheme !== 'sftp' || !host || host === 'localhost' || !pid || !isValidPid(pid)) return undefined;
  const proc = procOf(at, memo);
  const snapshot = (await mayBeCalled(host, at, proc)) ? await snapshotOn(proc, pid) : undefined;
  throwIfCancelled(at.call.signal);
  if (snapshot?.host.toLowerCase() !== host.toLowerCase()) return undefined;
  const ownNames = lock.ownNames && [...lock.ownNames, ...(at.location.user ? [at.location.user] : [])];
  const { liveness, reason, process } = judgeRecorded({ ...lock, ownNames }, snapshot, 'the server');
  return { liveness, reason, commandLine: null, ...(process && describeActivity(process, snapshot)) };
}
