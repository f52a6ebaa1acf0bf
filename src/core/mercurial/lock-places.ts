/** Where Mercurial keeps its locks, and what each one means. */
import { posix } from 'node:path';
import type { Lock } from '../locks/lock';
import { breakability, readLockFile } from '../locks/lock-file';
import type { Memo } from '../support/memo';
import type { Transport } from '../transport/transport';
import { judgeRecord, readRecord } from './holder';

export const CONTROL = '.hg';
export const STORE = `${CONTROL}/store`;

export interface LockPlace {
  readonly kind: keyof typeof blocked;
  /** From the site's root. */
  readonly path: string;
}

const blocked = {
  tree: 'Commit, add, merge, revert and update in this working directory.',
  repository: 'Commits, pulls and pushes to this repository, and to every share of it.',
};

export const treeLock: LockPlace = { kind: 'tree', path: `${CONTROL}/wlock` };
export const storeLock: LockPlace = { kind: 'repository', path: `${STORE}/lock` };
/** The oldest format keeps its history in `.hg` itself. */
export const storelessLock: LockPlace = { kind: 'repository', path: `${CONTROL}/lock` };

const BREAK = '.break';

/** hg takes this while it clears a dead holder's lock, and gives up if it cannot. */
export function breakLockOf({ kind, path }: LockPlace): LockPlace {
  return { kind, path: path + BREAK };
}

export async function readLock(
  root: Transport,
  repository: string,
  { kind, path }: LockPlace,
  memo: Memo,
): Promise<Lock | undefined> {
  const target = root.clone(path);
  const file = await readLockFile(target, true);
  if (!file) return undefined;
  const record = await readRecord(target, file);
  const guarded = path.endsWith(BREAK) ? posix.basename(path, BREAK) : undefined;
  return {
    system: 'mercurial',
    kind,
    url: target.url,
    state: record.state === 'present' ? 'held' : 'corrupt',
    holder: record.holder,
    ...(await judgeRecord(target, record, memo)),
    ...(await breakability(target, file.stat, memo)),
    fingerprint: file.fingerprint,
    record: record.state,
    root: root.url,
    repository,
    name: guarded ? posix.basename(path) : null,
    blocks: guarded ? `hg's own clearing of ${guarded} after a crash, which then blocks for good.` : blocked[kind],
  };
}
