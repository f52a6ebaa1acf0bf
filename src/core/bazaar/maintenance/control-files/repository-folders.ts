import type { Transport } from '../../../transport/transport';
import { CONTROL } from '../../control-directory';
import { placeOf, type ControlFault } from './fault';

const NEEDED = ['upload', 'packs', 'indices', 'obsolete_packs'];

/** Of a pack repository, whose `.bzr` is in `root`. */
export async function examineRepositoryFolders(root: Transport): Promise<ControlFault[]> {
  const entries = await root.list(`${CONTROL}/repository`);
  return NEEDED.flatMap((name): ControlFault[] => {
    const entry = entries.find((candidate) => candidate.name === name);
    // Breezy makes `obsolete_packs` again by itself.
    if (entry ? entry.kind !== 'file' : name === 'obsolete_packs') return [];
    const path = `${CONTROL}/repository/${name}`;
    const place = placeOf(root, path);
    const cause = entry ? 'is a file, not a folder' : 'is missing, as after a copy that leaves out empty folders';
    return [
      {
        code: 'folder-missing',
        severity: 'error',
        message: `${place} ${cause}, so Breezy cannot ${name === 'obsolete_packs' ? 'repack' : 'commit'}. Repair makes the folder.`,
        mend: {
          step: entry ? `Set the file ${place} aside, and make a folder there.` : `Make the folder ${place}.`,
          root,
          changes: [...(entry ? [{ kind: 'set-aside', path } as const] : []), { kind: 'make-directory', path }],
        },
      },
    ];
  });
}
