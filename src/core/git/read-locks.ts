/** From a surveyed repository to its locks. */
import { setTimeout as delay } from 'node:timers/promises';
import { ifPresent, LockkeeperError } from '../errors';
import { judgeHolder, unknownBecause } from '../locks/liveness';
import type { Holder, Lock, Problem, Verdict } from '../locks/lock';
import { ownerOf, readLockFile, unbreakableReason, type LockFile } from '../locks/lock-file';
import { problemAt } from '../locks/problem';
import type { Pass } from '../locks/provider';
import { WorkQueue } from '../support/work-queue';
import { displayUrl } from '../transport/location';
import type { Transport } from '../transport/transport';
import { judgeGitLock } from './holder';
import { FLAT_FOLDERS, GC_PID, OBJECT_LOCKS, placeOf, REF_FOLDERS } from './lock-places';
import type { RefWalker } from './ref-walker';
import type { Store, Survey } from './survey';

type Report = (problem: Problem) => void;

/** Most locks are gone within this time. Waiting it out is far cheaper than looking through the processes. */
const BRIEF_MS = 30;

export async function readLocks(survey: Survey, walker: RefWalker, pass: Pass, report: Report): Promise<Lock[]> {
  const locks: Lock[] = [];
  // A killed fetch may leave thousands.
  const queue = new WorkQueue(64);
  const read = async (store: Store, path: string): Promise<void> => {
    try {
      const lock = await readLock(survey, store, path, pass);
      if (lock) locks.push(lock);
    } catch (error) {
      report(problemAt(store.directory.urlOf(path), error));
    }
  };
  const found = await Promise.all(
    survey.stores.map(({ directory }) => candidatesIn(directory.withCall(pass.call), walker, report)),
  );
  survey.stores.forEach((store, index) => found[index]?.forEach((path) => queue.add(() => read(store, path))));
  await queue.drain();
  return locks.sort((left, right) => (left.url < right.url ? -1 : 1));
}

/** Who a lock file says holds it. Only gc.pid says more than its owner and age. */
export async function recordedHolder(target: Transport, { stat, content }: LockFile): Promise<Holder> {
  const [, pid, host = null] = /^(\d{1,10}) (\S{1,255})\s*$/.exec(content ?? '') ?? [];
  const madeMs = content === undefined ? (stat.createdMs ?? stat.modifiedMs) : stat.modifiedMs;
  const since = madeMs === undefined ? null : new Date(madeMs).toISOString();
  return { user: await ownerOf(target, stat), host, pid: pid === undefined ? null : Number(pid), since };
}

async function candidatesIn(directory: Transport, walker: RefWalker, report: Report): Promise<string[]> {
  const list = async (folder: string): ReturnType<Transport['list']> => {
    try {
      return (await ifPresent(directory.list(folder))) ?? [];
    } catch (error) {
      report(problemAt(directory.urlOf(folder), error));
      return [];
    }
  };
  const entries = await list('');
  const inFolder = async (folder: string): Promise<string[]> => {
    if (REF_FOLDERS.includes(folder)) return walker.locksIn(directory, folder, report);
    if (FLAT_FOLDERS.includes(folder)) return (await list(folder)).map(({ name }) => `${folder}/${name}`);
    return folder === 'objects' ? [...OBJECT_LOCKS.keys()] : [];
  };
  const below = await Promise.all(
    entries.filter(({ kind = 'directory' }) => kind === 'directory').map(({ name }) => inFolder(name)),
  );
  return [...entries.map(({ name }) => name), ...below.flat()].filter((path) => placeOf(path));
}

async function readLock(
  survey: Survey,
  store: Store,
  path: string,
  { call, memo }: Pass,
  attempts = 4,
): Promise<Lock | undefined> {
  const place = placeOf(path);
  const target = store.directory.withCall(call).clone(path);
  const isRecorded = path === GC_PID;
  const file = await readLockFile(target, isRecorded);
  if (!file && path.includes('\uFFFD')) {
    throw new LockkeeperError(
      'unsupported',
      `The name of the lock ${displayUrl(target.url)} is not UTF-8, so it cannot be read. Look at it in a shell.`,
    );
  }
  if (!place || !file || file.stat.kind === 'directory') return undefined;
  const hasChanged = async (): Promise<boolean> =>
    (await readLockFile(target, isRecorded))?.fingerprint !== file.fingerprint;
  const readAgain = async (): Promise<Lock | undefined> => readLock(survey, store, path, { call, memo }, attempts - 1);
  const mayReadAgain = target.capabilities.local && attempts > 1;
  const isYoung = Math.abs(Date.now() - (file.stat.modifiedMs ?? 0)) < BRIEF_MS;
  if (mayReadAgain && isYoung && !target.capabilities.blocking && (await delay(BRIEF_MS).then(hasChanged)))
    return readAgain();
  const directories = (place.shared ? survey.stores : [store]).flatMap(({ directory, workTree }) =>
    workTree ? [directory, workTree] : [directory],
  );
  const verdict = isRecorded
    ? await judgeRecord(target, file)
    : await judgeGitLock(target, file.stat, directories, memo);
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
    breakable: !target.readOnly,
    fingerprint: file.fingerprint,
    unbreakableReason: unbreakableReason(target),
    record: isCorrupt ? 'corrupt' : isRecorded ? 'present' : 'none',
    root: (store.workTree ?? store.directory).url,
    repository: survey.repository,
    name: place.name,
    blocks: place.blocks,
  };
}

async function judgeRecord(target: Transport, file: LockFile): Promise<Verdict & { holder: Holder }> {
  const holder = await recordedHolder(target, file);
  return {
    ...(holder.pid === null ? unknownBecause('The file does not hold a pid and a host.') : await judgeHolder(holder)),
    holder,
  };
}
