/** Where Bazaar keeps its locks, and what each one means. */
import { judgeHolder, unknownBecause } from '../locks/verdicts';
import type { Lock, Verdict } from '../locks/lock';
import { isThisHost } from '../machine/user';
import type { Memo } from '../support/memo';
import type { Transport } from '../transport/transport';
import { branchFolder, CONTROL } from './control-directory';
import type { LockRecord } from './lock-record';

export interface LockPlace {
  readonly kind: keyof typeof blocked;
  /** From the site's root. */
  readonly path: string;
  readonly name?: string;
}

const blocked = {
  repository: 'Commits, pulls and pushes to every branch in this repository.',
  branch: 'Commits, pulls, pushes and tags on this branch.',
  tree: 'Commit, add, merge, revert and update in this working tree.',
  control: 'Creating, removing and upgrading branches in this directory.',
  config: "Changes to Breezy's own settings.",
};

export const treeLock: LockPlace = { kind: 'tree', path: `${CONTROL}/checkout/lock` };
export const repositoryLock: LockPlace = { kind: 'repository', path: `${CONTROL}/repository/lock` };
export const controlLock: LockPlace = { kind: 'control', path: `${CONTROL}/branch-lock` };
export const configLock: LockPlace = { kind: 'config', path: 'lock' };

export function branchLock(name?: string): LockPlace {
  return { kind: 'branch', path: `${branchFolder(name)}/lock`, name };
}

/** Breezy, whatever uses its library, and Lockkeeper in Node or in an editor. */
const PROGRAMS = /brz|bzr|python|pypy|lockkeeper|node|extensionHost|code|electron/i;

export async function toLock(
  root: Transport,
  repository: string,
  place: LockPlace,
  record: LockRecord,
  ownNames: readonly string[],
  memo: Memo,
): Promise<Lock> {
  const verdict = record.fault
    ? unknownBecause(record.fault)
    : await judgeHolder(record.holder, { ownNames, memo, at: root, programs: PROGRAMS });
  return {
    system: 'bazaar',
    kind: place.kind,
    url: root.urlOf(place.path),
    state: record.state === 'corrupt' || record.state === 'missing' ? 'corrupt' : 'held',
    holder: record.holder,
    ...withServerNote(verdict, root, record.holder.host),
    breakable: !root.readOnly,
    fingerprint: record.fingerprint,
    unbreakableReason: root.readOnly
      ? 'This location is read-only. Break the lock through one that can be written, such as sftp:// or bzr+ssh://.'
      : null,
    record: record.state,
    root: root.url,
    repository,
    name: place.name ?? null,
    blocks: blocked[place.kind],
  };
}

/** A smart server takes locks in its own name, and keeps them when its client dies. */
function withServerNote(verdict: Verdict, root: Transport, host: string | null): Verdict {
  const wasOnServer = host !== null && !isThisHost(host);
  const mayMislead = verdict.liveness === 'dead' ? wasOnServer : root.location.scheme.startsWith('bzr');
  if (!mayMislead) return verdict;
  return {
    ...verdict,
    reason: `${verdict.reason} A lock taken through a smart server names the server's host and pid, not the client's.`,
  };
}
