/** Breaks a working copy's lock. Only svn changes the database. */
import { alreadyReleased, broke, changedHands, stillHeld } from '../locks/break-results';
import type { BreakResult, Lock, LockEvent } from '../locks/lock';
import type { Programs } from '../machine/programs';
import { LockkeeperError } from '../support/errors';
import { displayUrl } from '../support/location';
import { Memo } from '../support/memo';
import { printable } from '../support/safe-text';
import type { Transport } from '../transport/transport';
import { keepQueuedFiles } from './queued-files';
import type { WorkingCopyLocks } from './read-locks';
import { readRecords } from './records';
import { failureOf, Svn } from './svn';

/** It looks at every file, and to end it would leave the lock again. */
const DEADLINE_MS = 6 * 3_600_000;

export interface Cleaner {
  readonly locks: WorkingCopyLocks;
  readonly programs: Programs;
  readonly onEvent: (event: LockEvent) => void;
}

export async function cleanUp(
  root: Transport,
  url: string,
  fingerprint: string,
  cleaner: Cleaner,
): Promise<BreakResult> {
  const place = displayUrl(url);
  async function confirm(): Promise<Lock | BreakResult> {
    const lock = (await cleaner.locks.read(root, new Memo())).find((each) => each.url === url);
    if (!lock) return alreadyReleased(place);
    if (lock.fingerprint !== fingerprint) return changedHands(place, lock.holder);
    if (lock.breakable) return lock;
    throw new LockkeeperError('unsupported', `${place} cannot be broken. ${lock.unbreakableReason}`);
  }

  const first = await confirm();
  if ('outcome' in first) return first;
  const svn = await Svn.find(cleaner.programs);
  const { work = [], folders = [] } = (await readRecords(root, Infinity)) ?? {};
  const settleCopies = await keepQueuedFiles(root, work);
  async function run(): Promise<BreakResult> {
    // Copying takes time, and cleanup takes the lock from whoever has it by then.
    const lock = await confirm();
    if ('outcome' in lock) return lock;
    const answer = await svn.run(['cleanup'], { folder: root.shown(), paths: ['.'], deadlineMs: DEADLINE_MS });
    if (answer.status !== 0) throw stillHeld(place, failureOf(['cleanup'], answer));
    const record = JSON.stringify({ folders, queued: work.length });
    cleaner.onEvent({ type: 'broken', url, holder: lock.holder, record });
    const advice =
      work.length > 0 ? 'svn finished its queued work. If an update was cut off, run it again.' : undefined;
    return { ...broke(place, lock.holder, undefined), advice };
  }
  const [result] = await Promise.allSettled([run()]);
  const kept = await settleCopies().then((words) => words && printable(words));
  if (result.status === 'fulfilled')
    return kept ? { ...result.value, advice: `${result.value.advice ?? ''} ${kept}`.trim() } : result.value;
  const { reason } = result as { reason: unknown };
  throw kept && reason instanceof LockkeeperError
    ? new LockkeeperError(reason.code, `${reason.message} ${kept}`)
    : reason;
}
