/** Finds what a backup or a restore that was killed has left. */
import { hasCode } from '../../../support/errors';
import { mapBounded } from '../../../support/work-queue';
import type { Transport } from '../../../transport/transport';
import { listItems } from './items';
import { foldersNamed, isUnfinished } from './names';

interface Unfinished {
  readonly folder: Transport;
  readonly name: string;
  readonly bytes: number;
  readonly modifiedMs?: number;
}

const AT_ONCE = 256;

/** What another account left may be closed to us, and is no reason for a check to fail. */
const orNone = <T>(work: Promise<T[]>): Promise<T[]> =>
  work.catch((error: unknown) => (hasCode(error, 'permission-denied') ? [] : Promise.reject(error as Error)));

export async function findUnfinished(roots: readonly Transport[]): Promise<Unfinished[]> {
  const folders = [...new Map(roots.map((root) => [root.url, root])).values()];
  const found = await mapBounded(folders, AT_ONCE, async (folder) =>
    mapBounded(await orNone(foldersNamed(folder, isUnfinished)), 1, async ({ name, modifiedMs }) => {
      const items = await orNone(listItems(folder.clone(name), () => true));
      const bytes = items.reduce((sum, { kind, size }) => sum + (kind === 'file' ? size : 0), 0);
      return { folder, name, modifiedMs, bytes };
    }),
  );
  return found.flat();
}
