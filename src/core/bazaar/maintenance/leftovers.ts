/** What interrupted work leaves behind. None of it is damage. */
import { ifPresent, tolerating } from '../../support/errors';
import { formatBytes, formatDuration, plural } from '../../support/format';
import { mapBounded } from '../../support/work-queue';
import type { Transport } from '../../transport/transport';
import type { ControlDirectory } from '../control-directory';
import { readRecord } from '../lock-record';
import { OBSOLETE, PACK_NAMES, packOf, UPLOAD } from '../packs/layout';
import { listItems } from './backup/items';
import { foldersNamed, isUnfinished } from './backup/names';
import { lockFoldersOf } from './control-files';
import type { Subject } from './subject';

export interface Leftover {
  /** `packs` is any file in packs/ or indices/, listed or not. */
  readonly sort: 'packs' | 'uploads' | 'obsolete-packs' | 'lock-litter' | 'unfinished-backups';
  readonly folder: Transport;
  readonly name: string;
  readonly bytes: number;
  /** Absent where the server gives no times. */
  readonly modifiedMs?: number;
}

const AT_ONCE = 256;

/** What another account left may be closed to us, and is no reason for a check to fail. */
const orNone = async <T>(work: Promise<T[]>): Promise<T[]> => (await tolerating(work, 'permission-denied')) ?? [];

async function namesIn(folder: Transport): Promise<string[]> {
  // A link here could lead anywhere, and what is listed may later be deleted.
  const [stat, entries] = await Promise.all([folder.statIfPresent(''), ifPresent(folder.list())]);
  return stat?.kind === 'directory' ? (entries ?? []).map(({ name }) => name).sort() : [];
}

/** @param isListed Gives, once the folders have been read, the test for a pack that is no leftover. */
export async function findLeftovers(
  subject: Subject,
  controls: readonly ControlDirectory[],
  isListed: Promise<(pack: string) => boolean>,
): Promise<Leftover[]> {
  const { files, root } = subject;
  const lockFolders = await lockFoldersOf(root, controls);
  const folders: (readonly [Leftover['sort'], Transport])[] = [
    ['packs', files.clone('packs')],
    ['packs', files.clone('indices')],
    ['uploads', files.clone(UPLOAD)],
    ['uploads', files],
    ['obsolete-packs', files.clone(OBSOLETE)],
    ...lockFolders.map((folder) => ['lock-litter', folder.root.clone(folder.path)] as const),
  ];
  const listed = await mapBounded(folders, AT_ONCE, async ([sort, folder]) =>
    (await namesIn(folder)).map((name) => ({ sort, folder, name })),
  );
  const isInUse = await isListed;
  const wanted = listed.flat().filter(({ sort, folder, name }) => {
    // A new list of packs is written beside the old one.
    if (folder === files) return name.startsWith(`${PACK_NAMES}.`) && name.endsWith('.tmp');
    return sort === 'lock-litter' ? name.endsWith('.tmp') : sort !== 'packs' || !isInUse(packOf(name));
  });
  return (await mapBounded(wanted, AT_ONCE, measure)).flat();
}

/** In the folder that was named, the repository's, and those of its branches. */
export async function findUnfinishedBackups(
  subject: Subject,
  controls: readonly ControlDirectory[],
): Promise<Leftover[]> {
  const roots = new Map([subject.origin, subject, ...controls].map(({ root }) => [root.url, root]));
  const found = await mapBounded([...roots.values()], AT_ONCE, async (folder) =>
    mapBounded(await orNone(foldersNamed(folder, isUnfinished)), 1, async ({ name, modifiedMs }): Promise<Leftover> => {
      const items = await orNone(listItems(folder.clone(name), () => true));
      const bytes = items.reduce((sum, { kind, size }) => sum + (kind === 'file' ? size : 0), 0);
      return { sort: 'unfinished-backups', folder, name, modifiedMs, bytes };
    }),
  );
  return found.flat();
}

async function measure(found: Pick<Leftover, 'sort' | 'folder' | 'name'>): Promise<Leftover[]> {
  const stat = await found.folder.statIfPresent(found.name);
  if (stat?.kind !== 'directory') return stat ? [{ ...found, bytes: stat.size, modifiedMs: stat.modifiedMs }] : [];
  const record = await readRecord(found.folder, found.name);
  const since = record?.holder.since;
  return [
    {
      ...found,
      bytes: Buffer.byteLength(record?.text ?? ''),
      modifiedMs: stat.modifiedMs ?? (since ? Date.parse(since) : undefined),
    },
  ];
}

/** `3 files, 12 kB, 2d 4h old` */
export function describeLeftovers(leftovers: readonly Leftover[]): string {
  const ages = leftovers
    .flatMap(({ modifiedMs }) => (modifiedMs === undefined ? [] : Math.max(0, Date.now() - modifiedMs)))
    .sort((left, right) => left - right);
  const [newest, oldest] = [ages[0], ages.at(-1)].map((age) => (age === undefined ? undefined : formatDuration(age)));
  const age =
    newest === undefined ? 'of unknown age' : newest === oldest ? `${newest} old` : `${newest} to ${oldest} old`;
  const noun = /^(lock-litter|unfinished-backups)$/.test(leftovers[0]?.sort ?? '') ? 'item' : 'file';
  return `${plural(leftovers.length, noun)}, ${formatBytes(leftovers.reduce((sum, { bytes }) => sum + bytes, 0))}, ${age}`;
}
