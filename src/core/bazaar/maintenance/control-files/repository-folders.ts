import type { Transport } from '../../../transport/transport';
import { CONTROL } from '../../control-directory';
import { placeOf, type ControlFault } from './fault';

/** Breezy makes `obsolete_packs` and the lock folders again by itself. */
const NEEDED = ['upload', 'packs', 'indices'];

/** Of a pack repository, whose `.bzr` is in `root`. */
export async function examineRepositoryFolders(root: Transport): Promise<ControlFault[]> {
  const entries = await root.list(`${CONTROL}/repository`);
  return NEEDED.flatMap((name): ControlFault[] => {
    const entry = entries.find((candidate) => candidate.name === name);
    if (entry && entry.kind !== 'file') return [];
    const path = `${CONTROL}/repository/${name}`;
    const place = placeOf(root, path);
    const cause = entry ? 'is a file, not a folder' : 'is missing, as after a copy that leaves out empty folders';
    return [
      {
        code: 'folder-missing',
        severity: 'error',
        message: `${place} ${cause}, so Breezy cannot commit. Repair makes the folder.`,
        mend: {
          step: entry ? `Set the file ${place} aside, and make a folder there.` : `Make the folder ${place}.`,
          root,
          changes: [...(entry ? [{ kind: 'set-aside', path } as const] : []), { kind: 'make-directory', path }],
        },
      },
    ];
  });
}
