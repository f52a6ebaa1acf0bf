/** From one lock file to a lock with its verdict. */
import { setTimeout as delay } from 'node:timers/promises';
import type { Holder, Lock, Verdict } from '../locks/lock';
import { breakability, ownerOf, readLockFile, type LockFile } from '../locks/lock-file';
import { judgeHolder, unknownBecause } from '../locks/verdicts';
import { LockkeeperError } from '../support/errors';
import { displayUrl } from '../support/location';
import type { Memo } from '../support/memo';
import type { Transport } from '../transport/transport';
import { judgeGitLock, type FoundLock } from './holder/index';
import { GC_PID } from './layout/lock-places';
import { recordedPid } from './layout/pid-file';

/** Most locks are gone within this time. Waiting it out is far cheaper than looking through the processes. */
const BRIEF_MS = 30;

export type Candidate = Pick<Lock, 'root' | 'repository'> & Pick<FoundLock, 'target' | 'place' | 'gitDirectory'>;

export async function readLock(candidate: Candidate, memo: Memo, attempts = 4): Promise<Lock | undefined> {
  const { target, place, gitDirectory, root, repository } = candidate;
  const isRecorded = gitDirectory?.path === GC_PID;
  const file = await readLockFile(target, isRecorded);
  if (!file && gitDirectory?.path.includes('\uFFFD')) {
    throw new LockkeeperError(
      'unsupported',
      `The name of the lock ${displayUrl(target.url)} is not UTF-8, so it cannot be read. Look at it in a shell.`,
    );
  }
  if (!file || file.stat.kind === 'directory') return undefined;
  const { stat } = file;
  const hasChanged = async (): Promise<boolean> =>
    (await readLockFile(target, isRecorded))?.fingerprint !== file.fingerprint;
  const readAgain = async (): Promise<Lock | undefined> => readLock(candidate, memo, attempts - 1);
  const mayReadAgain = target.capabilities.local && attempts > 1;
  const isYoung = Math.abs(Date.now() - (stat.modifiedMs ?? 0)) < BRIEF_MS;
  if (mayReadAgain && isYoung && !target.capabilities.blocking && (await delay(BRIEF_MS).then(hasChanged)))
    return readAgain();
  const verdict = isRecorded
    ? await judgeRecord(target, file, memo)
    : await judgeGitLock({ target, stat, place, gitDirectory, notedPid: await recordedPid(target, stat) }, memo);
  // A Git that finished while we looked for it has not died, and its lock is gone.
  if (verdict.liveness !== 'alive' && target.capabilities.local && (await hasChanged()))
    return mayReadAgain ? readAgain() : undefined;
  const isCorrupt = isRecorded && verdict.holder.pid === null;
  return {
    system: 'git',
    kind: place.kind,
    url: target.url,
    state: isCorrupt ? 'corrupt' : 'held',
    ...verdict,
    ...(await breakability(target, stat, memo)),
    fingerprint: file.fingerprint,
    record: isCorrupt ? 'corrupt' : isRecorded ? 'present' : 'none',
    root,
    repository,
    name: place.name,
    blocks: place.blocks,
  };
}

/** Who a lock file says holds it. Only gc.pid says more than its owner and age. */
export async function recordedHolder(target: Transport, { stat, content }: LockFile): Promise<Holder> {
  const [, pid, host = null] = /^(\d{1,10}) (\S{1,255})\s*$/.exec(content ?? '') ?? [];
  const madeMs = content === undefined ? (stat.createdMs ?? stat.modifiedMs) : stat.modifiedMs;
  const since = madeMs === undefined ? null : new Date(madeMs).toISOString();
  return { user: await ownerOf(target, stat), host, pid: pid === undefined ? null : Number(pid), since };
}

async function judgeRecord(target: Transport, file: LockFile, memo: Memo): Promise<Verdict & { holder: Holder }> {
  const holder = await recordedHolder(target, file);
  if (holder.pid === null) return { ...unknownBecause('The file does not hold a pid and a host.'), holder };
  return { ...(await judgeHolder(holder, { memo, at: target, programs: /git/i })), holder };
}
