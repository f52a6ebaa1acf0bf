/** Finds the locks that a hold takes by looking at directories alone, so that no damaged file can hide one. */
import type { Problem } from '../locks/lock';
import { problemAt } from '../locks/problem';
import type { Provider } from '../locks/provider';
import { findBelow } from '../locks/walk';
import { ifPresent } from '../support/errors';
import { limits } from '../support/limits';
import { pathError } from '../support/path-errors';
import type { Transport } from '../transport/transport';
import { branchFolder, CONTROL } from './control-directory';
import { REPLACED } from './free-name';
import { branchLock, repositoryLock, treeLock, type LockPlace } from './lock-places';

export interface PlacedLock {
  readonly root: Transport;
  readonly place: LockPlace;
}

export const SHARED_MARKER = `${CONTROL}/repository/shared-storage`;
const BRANCH_FILES = ['format', 'last-revision', 'revision-history', 'branch.conf', 'tags'];
/** A branch's own: its lock, and where Repair keeps its old files. */
const BRANCH_FOLDERS = new RegExp(String.raw`^(lock|${REPLACED}\.~\d+~)$`);

async function foldersIn(root: Transport): Promise<string[]> {
  const entries = (await ifPresent(root.list(CONTROL))) ?? [];
  return entries.filter(({ kind }) => kind !== 'file').map(({ name }) => name);
}

/** The locks of the components that one control directory has. */
export async function placesIn(root: Transport): Promise<LockPlace[]> {
  const folders = await foldersIn(root);
  return [
    ...(folders.includes('repository') ? [repositoryLock] : []),
    ...(await branchPlaces(root, folders)),
    ...(folders.includes('checkout') ? [treeLock] : []),
  ];
}

/** A reference has no lock of its own. */
export function isReference(root: Transport): Promise<boolean> {
  return root.has(`${branchFolder()}/location`);
}

async function branchPlaces(root: Transport, folders: readonly string[]): Promise<LockPlace[]> {
  const colocated = folders.includes('branches') ? await colocatedBelow(root, []) : [];
  const hasOwn = folders.includes('branch') && !(await isReference(root));
  return [...(hasOwn ? [branchLock()] : []), ...colocated.map(branchLock)];
}

/** A name may have slashes in it. */
export async function colocatedBelow(root: Transport, segments: readonly string[]): Promise<string[]> {
  const folder = [CONTROL, 'branches', ...segments].join('/');
  if (segments.length > limits.directoryDepth) throw pathError('too-large', root.shown(folder));
  const entries = (await ifPresent(root.list(folder))) ?? [];
  const isBranch = entries.some(({ name, kind }) => kind !== 'directory' && BRANCH_FILES.includes(name));
  const names = isBranch && segments.length > 0 ? [segments.join('/')] : [];
  for (const { name, kind } of entries) {
    if (isBranch && BRANCH_FOLDERS.test(name)) continue;
    if ((kind ?? (await root.statIfPresent(`${folder}/${name}`))?.kind) === 'directory')
      names.push(...(await colocatedBelow(root, [...segments, name])));
  }
  return names;
}

/** The locks of the branches below a shared repository that keep their revisions in it. */
export async function branchesBelow(
  provider: Provider,
  repository: Transport,
  report: (problem: Problem) => void,
): Promise<PlacedLock[]> {
  const found: PlacedLock[] = [];
  const otherShared: string[] = [];
  await findBelow([provider], repository, {
    onProblem: report,
    async onFound({ directory, scope }) {
      if (scope === 'config' || directory.url === repository.url) return;
      try {
        const folders = await foldersIn(directory);
        if (!folders.includes('repository'))
          found.push(...(await branchPlaces(directory, folders)).map((place) => ({ root: directory.live(), place })));
        else if (await directory.has(SHARED_MARKER)) otherShared.push(`${directory.url}/`);
      } catch (error) {
        report(problemAt(directory.url, error));
      }
    },
  });
  return found.filter(({ root }) => !otherShared.some((url) => root.url.startsWith(url)));
}
