/**
 * Removes one particular holder's lock, for a release or a break.
 *
 * No transport can rename on a condition. So this compares, renames `held` aside, and compares again what
 * it really moved. If the lock changed hands between the first two steps, it goes back. From the rename
 * on nothing can be cancelled, and a reply that was lost is settled by looking.
 */
import { outcomeUnknown, stillHeld } from '../locks/break-results';
import { outwaitingUsers } from '../locks/in-use';
import { hasCode, ifPresent, LockkeeperError, messageOf, succeeds } from '../support/errors';
import { limits } from '../support/limits';
import { displayUrl } from '../support/location';
import { randomName, type Transport } from '../transport/transport';
import { claimHeld } from './lock-claim';
import { HELD, readRecord, type LockRecord } from './lock-record';

export type Removal =
  | { readonly outcome: 'removed'; readonly record: LockRecord; readonly litter?: string }
  | { readonly outcome: 'free' }
  | { readonly outcome: 'changed' | 'put-back'; readonly record: LockRecord }
  | { readonly outcome: 'displaced'; readonly record: LockRecord; readonly aside: string };

export function removeLock(
  directory: Transport,
  purpose: 'broken' | 'releasing',
  isExpected: (record: LockRecord) => boolean,
): Promise<Removal> {
  return outwaitingUsers(directory, [`${HELD}/info`, HELD], () => tryToRemove(directory, purpose, isExpected));
}

async function tryToRemove(
  directory: Transport,
  purpose: 'broken' | 'releasing',
  isExpected: (record: LockRecord) => boolean,
  attempts = 3,
): Promise<Removal> {
  const current = await readRecord(directory);
  if (!current) return { outcome: 'free' };
  if (!isExpected(current)) return { outcome: 'changed', record: current };

  const steady = directory.uncancellable();
  const aside = `${purpose}.${randomName()}.tmp`;
  const failure = await failureOf(steady.rename(HELD, aside));
  const isBarred = hasCode(failure, 'timeout') && current.nonce !== null && (await barLateRename(steady, aside));
  const moved = isBarred ? undefined : await readBack(steady, aside);
  if (!moved) {
    const now = await readBack(steady, HELD);
    if (!now) return { outcome: 'free' };
    if (!isExpected(now)) return { outcome: 'changed', record: now };
    // Another breaker had it aside for a moment.
    if (hasCode(failure, 'not-found') && attempts > 1) return tryToRemove(directory, purpose, isExpected, attempts - 1);
    throw stillHeld(displayUrl(directory.url), failure);
  }
  if (!isExpected(moved)) return (steady.capabilities.renameOverwrites ? copyBack : putBack)(steady, aside, moved);
  // Our own lock has one file, so it need not be looked through.
  const deleteOwn = (): Promise<void> => steady.delete(`${aside}/info`).then(() => steady.rmdir(aside));
  const isGone = (purpose === 'releasing' && (await succeeds(deleteOwn()))) || (await discard(steady, aside));
  return { outcome: 'removed', record: moved, litter: isGone ? undefined : aside };
}

/** A silent server may make the rename later, when the lock is another's. It cannot once a file has the new name. */
async function barLateRename(directory: Transport, aside: string): Promise<boolean> {
  if (!(await failureOf(directory.putNonAtomic(aside, Buffer.alloc(0))))) return true;
  const found = await directory
    .statIfPresent(aside)
    .catch((error: unknown) => Promise.reject(outcomeUnknown(displayUrl(directory.url), error)));
  return found?.kind === 'file';
}

async function putBack(directory: Transport, aside: string, record: LockRecord): Promise<Removal> {
  for (let attempt = 0; attempt < 3; attempt++) {
    // Some servers would move it inside a lock that a third has taken, so look first, and look afterwards.
    if (await readBack(directory, HELD)) continue;
    await failureOf(directory.rename(aside, HELD));
    if (await readBack(directory, `${HELD}/${aside}`)) await failureOf(directory.rename(`${HELD}/${aside}`, aside));
    else if (!(await readBack(directory, aside))) return { outcome: 'put-back', record };
  }
  return { outcome: 'displaced', record, aside };
}

/** Where a rename could overwrite a third's lock. Only a record that can be read can go back this way. */
async function copyBack(directory: Transport, aside: string, record: LockRecord): Promise<Removal> {
  const copy = async (): Promise<void> => {
    const [folder, file] = [await directory.stat(aside), await directory.stat(`${aside}/info`)];
    const info = await directory.get(`${aside}/info`, limits.recordBytes);
    await claimHeld(directory, info, { directory: folder.mode, file: file.mode });
  };
  for (let attempt = 0; attempt < 3; attempt++) {
    if (await readBack(directory, HELD)) continue;
    const failure = await failureOf(copy());
    if (failure && (await readBack(directory, HELD))?.fingerprint !== record.fingerprint) continue;
    await discard(directory, aside);
    return { outcome: 'put-back', record };
  }
  return { outcome: 'displaced', record, aside };
}

/** Reads after a rename. The second try has a new connection. */
export async function readBack(directory: Transport, name: string): Promise<LockRecord | undefined> {
  try {
    return await readRecord(directory, name).catch(() => readRecord(directory, name));
  } catch (error) {
    throw outcomeUnknown(displayUrl(directory.url), error);
  }
}

/** Deletes a directory of ours, and says whether it is gone. What stays is litter, and blocks nobody. */
export async function discard(directory: Transport, name: string): Promise<boolean> {
  for (let attempt = 0; attempt < 3; attempt++) {
    const failure = await failureOf(ifPresent(directory.deleteTree(name)));
    if (!failure && !(await directory.has(name).catch(() => true))) return true;
    if (hasCode(failure, 'permission-denied', 'timeout', 'unreachable')) break;
  }
  return false;
}

export function failureOf(work: Promise<unknown>): Promise<LockkeeperError | undefined> {
  return work.then(
    () => undefined,
    (error) => (error instanceof LockkeeperError ? error : new LockkeeperError('io', messageOf(error))),
  );
}
