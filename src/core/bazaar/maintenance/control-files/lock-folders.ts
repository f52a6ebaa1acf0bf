/** Breezy makes a lock's folder again if it is missing, but can take no lock where something else is in its place. */
import { hasCode } from '../../../support/errors';
import type { Transport } from '../../../transport/transport';
import type { ControlDirectory } from '../../control-directory';
import { branchLock, controlLock, repositoryLock, treeLock, type LockPlace } from '../../lock-places';
import { colocatedOf } from './branch-list';
import { placeOf, type ControlFault } from './fault';

export interface LockFolder {
  /** The directory that has the `.bzr`. */
  readonly root: Transport;
  readonly path: string;
}

/** Those of a repository and of these control directories, each once. */
export async function lockFoldersOf(
  repository: Transport,
  controls: readonly ControlDirectory[],
): Promise<LockFolder[]> {
  const folders = new Map<string, LockFolder>();
  const note = (root: Transport, places: readonly LockPlace[]): void =>
    places.forEach(({ path }) => folders.set(root.urlOf(path), { root, path }));
  note(repository, [repositoryLock, controlLock]);
  for (const control of controls) {
    const branches = [undefined, ...(await colocatedOf(control))].map(branchLock);
    note(control.root, [controlLock, ...(control.has('tree') ? [treeLock] : []), ...branches]);
  }
  return [...folders.values()];
}

export async function examineLockFolder({ root, path }: LockFolder): Promise<ControlFault[]> {
  const kind = root.listable ? (await root.statIfPresent(path))?.kind : undefined;
  if (kind === undefined || kind === 'directory') return [];
  if (kind === 'link' && (await leadsToFolder(root, path))) return [];
  const place = placeOf(root, path);
  const fault = { code: 'folder-missing', severity: 'error' } as const;
  const effect = 'so Breezy cannot take that lock';
  if (kind !== 'file') {
    const state = kind === 'link' ? 'is a link that leads to no folder' : 'is not a folder';
    return [{ ...fault, message: `${place} ${state}, ${effect}. Move it away, and Breezy makes the folder again.` }];
  }
  return [
    {
      ...fault,
      message: `${place} is a file, not a folder, ${effect}. Repair makes the folder.`,
      mend: {
        step: `Set the file ${place} aside, and make a folder there.`,
        root,
        changes: [{ kind: 'make-lock-folder', path }],
      },
    },
  ];
}

function leadsToFolder(root: Transport, path: string): Promise<boolean> {
  return root.list(path).then(
    () => true,
    (error: unknown) =>
      // A circle of links gives `io`.
      hasCode(error, 'not-found', 'io') ? false : hasCode(error, 'permission-denied') || Promise.reject(error as Error),
  );
}
