/** Where Mercurial keeps its locks, and what each one means. */
import type { Lock } from '../locks/lock';
import { readLockFile, unbreakableReason } from '../locks/lock-file';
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

export async function readLock(
  root: Transport,
  repository: string,
  { kind, path }: LockPlace,
): Promise<Lock | undefined> {
  const target = root.clone(path);
  const file = await readLockFile(target, true);
  if (!file) return undefined;
  const record = await readRecord(target, file);
  const obstacle =
    file.stat.kind === 'directory'
      ? 'It is a directory, which hg never makes. Look inside it, then move it away.'
      : unbreakableReason(root);
  return {
    system: 'mercurial',
    kind,
    url: target.url,
    state: record.state === 'present' ? 'held' : 'corrupt',
    holder: record.holder,
    ...(await judgeRecord(target, record)),
    breakable: obstacle === null,
    fingerprint: file.fingerprint,
    unbreakableReason: obstacle,
    record: record.state,
    root: root.url,
    repository,
    name: null,
    blocks: blocked[kind],
  };
}
