/**
 * A lock that is one file or link, as Git and Mercurial make them. It is broken as a lock directory is:
 * compare, rename aside, compare what was moved, and put it back if it is another's.
 */
import { posix } from 'node:path';
import { thisMachine } from '../machine/this-machine';
import { nameOfUser } from '../machine/user';
import { decodeText } from '../support/decode-text';
import { hasCode, ifPresent } from '../support/errors';
import { fingerprintOf } from '../support/fingerprint';
import { limits } from '../support/limits';
import { displayUrl } from '../support/location';
import type { Memo } from '../support/memo';
import { pathError } from '../support/path-errors';
import type { Stat } from '../transport/backend';
import { mayBeOnFat } from '../transport/fat';
import { randomName, type Transport } from '../transport/transport';
import { alreadyReleased, broke, changedHands, displaced, outcomeUnknown, putBack, stillHeld } from './break-results';
import { outwaitingUsers } from './in-use';
import type { BreakResult, Holder, Lock, LockEvent } from './lock';

export interface LockFile {
  readonly stat: Stat;
  /** A small file's text or a link's target, if that was asked for. */
  readonly content: string | undefined;
  readonly fingerprint: string;
}

export interface BreakOptions {
  readonly withContent: boolean;
  readonly holderOf: (file: LockFile) => Holder | Promise<Holder>;
  readonly onEvent?: (event: LockEvent) => void;
}

/** Where the locks of Git, Mercurial and jj are read. */
export function isDiskOrSftp({ capabilities }: Transport): boolean {
  return capabilities.local || capabilities.pipelined;
}

/** Whether a lock file can be broken, and if not, why. */
export async function breakability(
  target: Transport,
  { kind }: Stat,
  memo: Memo,
): Promise<Pick<Lock, 'breakable' | 'unbreakableReason' | 'isFixture'>> {
  const refused = (unbreakableReason: string): Pick<Lock, 'breakable' | 'unbreakableReason'> => ({
    breakable: false,
    unbreakableReason,
  });
  const { mountPoints } = thisMachine;
  if (target.capabilities.local && mountPoints && (await memo.once('mount points', mountPoints)).has(target.shown())) {
    const reason =
      'It is a mount point, as a sandbox makes to keep a file from being changed, so no break can remove it. Run the command outside the sandbox, or allow that file in its settings.';
    return { ...refused(reason), isFixture: true };
  }
  if (kind === 'directory')
    return { ...refused('It is a directory, not a plain file. Look inside it, then move it away.'), isFixture: true };
  return target.readOnly
    ? refused('This location is read-only. Break the lock through one that can be written, such as sftp://.')
    : { breakable: true, unbreakableReason: null };
}

export async function ownerOf(target: Transport, { ownerId }: Stat): Promise<string | null> {
  if (ownerId === undefined || (target.capabilities.local && process.platform === 'win32')) return null;
  return target.capabilities.local ? nameOfUser(ownerId) : `uid ${ownerId}`;
}

export async function readLockFile(target: Transport, withContent: boolean): Promise<LockFile | undefined> {
  const stat = await target.statIfPresent('');
  if (!stat) return undefined;
  const isReadable = withContent && (stat.kind === 'link' || (stat.kind === 'file' && stat.size <= limits.recordBytes));
  const content = isReadable
    ? await ifPresent(stat.kind === 'link' ? target.readLink('') : target.get('', limits.recordBytes).then(decodeText))
    : undefined;
  if (isReadable && content === undefined) return undefined;
  // A holder may write to its lock, so the time of that counts only where the file's birth is not known.
  const identity =
    stat.createdMs === undefined || inheritsBirth(target) ? substanceOf(stat) : `${stat.fileId} ${stat.createdMs}`;
  // A server tells no inode, so only the path tells two locks of one name and second apart.
  const name = stat.fileId === undefined ? target.path : posix.basename(target.path);
  return { stat, content, fingerprint: fingerprintOf(name, identity, content ?? '') };
}

/** NTFS gives a file that is made again within 15 s the creation time of the last one with its name. */
function inheritsBirth({ capabilities }: Transport): boolean {
  return capabilities.local && process.platform === 'win32';
}

/** When the lock was taken, or a little later. Too early a time would clear its holder. */
export function whenMade(target: Transport, { createdMs, modifiedMs }: Stat): number | undefined {
  const madeMs = createdMs ?? modifiedMs;
  return inheritsBirth(target) && madeMs !== undefined ? Math.max(madeMs, modifiedMs ?? madeMs) : madeMs;
}

/** What a rename leaves as it was. */
function substanceOf({ kind, fileId, modifiedMs, size, ownerId }: Stat): string {
  return `${kind} ${fileId} ${modifiedMs} ${size} ${ownerId}`;
}

export function breakLockFile(target: Transport, fingerprint: string, options: BreakOptions): Promise<BreakResult> {
  return outwaitingUsers(target, [''], () => tryToBreak(target, fingerprint, options));
}

async function tryToBreak(
  target: Transport,
  fingerprint: string,
  { withContent, holderOf, onEvent }: BreakOptions,
): Promise<BreakResult> {
  const place = displayUrl(target.url);
  const directory = target.uncancellable().parent();
  if (target.readOnly || !directory) throw pathError('read-only', place);
  const confirmed = await readLockFile(target, withContent);
  if (!confirmed) return alreadyReleased(place);
  const holder = await holderOf(confirmed);
  if (confirmed.fingerprint !== fingerprint) return changedHands(place, holder);
  if (confirmed.stat.kind === 'directory') throw pathError('not-a-file', place);

  const name = posix.basename(target.path);
  // Git takes a file among its refs for a ref, unless the name starts with a dot.
  const aside = `.broken.${randomName()}.tmp`;
  const read = (entry: string): Promise<LockFile | undefined> =>
    readAfterRename(directory.clone(entry), withContent, place);
  const idAfterRename = mayBeOnFat(target.capabilities, confirmed.stat) && { fileId: confirmed.stat.fileId };
  const isConfirmed = ({ stat, content }: LockFile): boolean =>
    substanceOf({ ...stat, ...idAfterRename }) === substanceOf(confirmed.stat) && content === confirmed.content;
  const failure = await directory.renameAway(name, aside).then(
    () => undefined,
    (error: Error) => error,
  );
  // A silent server may make the rename later, when the lock is another's. It cannot once a directory has the new name.
  if (hasCode(failure, 'timeout')) await directory.mkdir(aside).catch(() => undefined);
  const moved = await read(aside);
  if (!moved || moved.stat.kind === 'directory') {
    const now = await read(name);
    if (!now) return alreadyReleased(place);
    if (now.fingerprint !== fingerprint) return changedHands(place, await holderOf(now));
    throw stillHeld(place, failure);
  }

  const refusal = isConfirmed(moved)
    ? await directory.delete(aside).then(
        () => undefined,
        (error: Error) => error,
      )
    : undefined;
  if (isConfirmed(moved) && !hasCode(refusal, 'in-use')) {
    onEvent?.({ type: 'broken', url: target.url, holder, record: confirmed.content ?? '' });
    return broke(place, holder, refusal && (await directory.has(aside).catch(() => true)) ? aside : undefined);
  }
  for (let attempt = 0; attempt < 3; attempt++) {
    await directory.renameIfFree(aside, name).catch(() => undefined);
    if (await read(aside)) continue;
    if (refusal) throw stillHeld(place, pathError('in-use', 'It'));
    return putBack(place, await holderOf(moved));
  }
  return displaced(place, await holderOf(moved), aside);
}

function readAfterRename(target: Transport, withContent: boolean, place: string): Promise<LockFile | undefined> {
  return readLockFile(target, withContent)
    .catch(() => readLockFile(target, withContent))
    .catch((error: unknown) => Promise.reject(outcomeUnknown(place, error)));
}
