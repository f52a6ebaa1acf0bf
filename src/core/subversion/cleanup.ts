/** Breaks a working copy's lock. Only svn changes the database. */
import { stat } from 'node:fs/promises';
import { alreadyReleased, broke, changedHands, stillHeld } from '../locks/break-results';
import type { BreakResult, Lock, LockEvent } from '../locks/lock';
import type { Programs } from '../machine/programs';
import { LockkeeperError, tolerating } from '../support/errors';
import { displayUrl } from '../support/location';
import { Memo } from '../support/memo';
import type { Transport } from '../transport/transport';
import { keepQueuedFiles } from './queued-files';
import type { WorkingCopyLocks } from './read-locks';
import { readRecords } from './records';
import { advised, runSvn, type SvnAnswer } from './svn';
import { DATABASE, START_ANEW } from './working-copy';

/** It looks at every file, and to end it would leave the lock again. */
const DEADLINE_MS = 6 * 3_600_000;
const STUCK =
  'svn cannot finish its queued work. Close any program that has the file it names, or make that file if it is missing, and break the lock again.';

export async function cleanUp(
  root: Transport,
  { url, fingerprint }: Pick<Lock, 'url' | 'fingerprint'>,
  locks: WorkingCopyLocks,
  onEvent: (event: LockEvent) => void,
): Promise<BreakResult> {
  const place = displayUrl(url);
  async function ifUnchanged(act: (lock: Lock) => Promise<BreakResult>): Promise<BreakResult> {
    const lock = (await locks.read(root, new Memo())).find((each) => each.url === url);
    if (!lock) return alreadyReleased(place);
    if (lock.fingerprint !== fingerprint) return changedHands(place, lock.holder);
    if (lock.breakable) return act(lock);
    throw new LockkeeperError('unsupported', `${place} cannot be broken. ${lock.unbreakableReason}`);
  }

  return ifUnchanged(async () => {
    const { work = [], folders = [] } = (await readRecords(root, Infinity)) ?? {};
    const settleCopies = await keepQueuedFiles(root, work);
    // Copying takes time, and cleanup takes the lock from whoever has it by then.
    const result = await ifUnchanged(async ({ holder }) => {
      const failure = await runCleanup(root, locks.programs);
      if (failure) throw stillHeld(place, failure);
      onEvent({ type: 'broken', url, holder, record: JSON.stringify({ folders, queued: work.length }) });
      const advice = work[0] && 'svn finished its queued work. If an update was cut off, run it again.';
      return { ...broke(place, holder, undefined), advice };
    }).catch(async (error: unknown) => {
      const kept = await settleCopies();
      throw error instanceof LockkeeperError ? advised(error, kept) : error;
    });
    const kept = await settleCopies();
    return kept ? { ...result, advice: `${result.advice ?? ''} ${kept}`.trim() } : result;
  });
}

/** Gives its failure. It makes `.svn/tmp` anew, and one that root made would stop the owner's every update. */
async function runCleanup(root: Transport, programs: Programs): Promise<LockkeeperError | undefined> {
  const options = { folder: root.shown(), paths: [''], deadlineMs: DEADLINE_MS };
  const account = await stat(root.shown(DATABASE));
  let answer: SvnAnswer | undefined;
  if (process.getuid?.() === 0 && account.uid !== 0) {
    // The owner can read this environment, so the rest of root's stays out.
    const { PATH, LC_ALL, LC_CTYPE, LANG } = programs.environment;
    const owners = { ...programs, environment: { PATH, LC_ALL, LC_CTYPE, LANG } };
    answer = await tolerating(runSvn(owners, ['cleanup'], { ...options, account }), 'io');
  }
  // Root may have worked here before, or be the only one who can get here.
  if (!answer || answer.failure?.code === 'permission-denied') answer = await runSvn(programs, ['cleanup'], options);
  const { failure, codes } = answer;
  const advice = failure?.code === 'damaged' ? START_ANEW : codes.includes('E155009') ? STUCK : undefined;
  return failure && advised(failure, advice);
}
