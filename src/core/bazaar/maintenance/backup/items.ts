/** The files and folders of a control directory that belong in a copy of it. */
import { createHash } from 'node:crypto';
import { ifPresent, LockkeeperError } from '../../../support/errors';
import { limits } from '../../../support/limits';
import { mapBounded } from '../../../support/work-queue';
import type { Stat } from '../../../transport/backend';
import { STREAM_CHUNK_BYTES } from '../../../transport/streams';
import type { Transport } from '../../../transport/transport';
import { CONTROL } from '../../control-directory';
import { OBSOLETE, PACK_NAMES } from '../../packs/layout';
import { branchFolders, filesOfPack, readPackFormat, readPacks } from './contents';
import { EXTRAS } from './names';

export interface Item extends Pick<Stat, 'kind' | 'size' | 'mode'> {
  /** From the control directory. */
  readonly path: string;
}

/** It is asked first without the kind, to spare a look at what is unwanted in any case. */
export type Filter = (path: string, kind?: Item['kind']) => boolean;

/** For a file that is not copied as it is, what makes the copy's content. */
export type Rewriter = (path: string) => ((bytes: Buffer) => Buffer) | undefined;

/** A copy of a lock, or of litter, would block whoever uses the copy. */
const INSIDE_LOCK = /^(branch-lock|(checkout|branch|repository|branches\/.+)\/lock)\/(held|[^/]*\.tmp)$/s;
export const CONTROL_FILES = ['branch-format', 'README', 'branch-list', 'control.conf'];
/** What `brz switch --store` has put away. */
export const STORED_CHANGES = 'stored-transform';
export const BRANCH_FILES = [
  ...['format', 'last-revision', 'revision-history', 'tags', 'branch-name', 'last-loom', STORED_CHANGES],
  ...['branch.conf', 'location', 'references', 'parent', 'pull', 'x-pull'],
];
export const REPOSITORY_FILES = ['format', PACK_NAMES, 'shared-storage', 'no-working-trees'];
const AT_ONCE = 16;

export const within =
  (...tops: string[]): Filter =>
  (path) =>
    tops.some((top) => path === top || path.startsWith(`${top}/`));

export const outside = (...tops: string[]): Filter => {
  const isWithin = within(...tops);
  return (path) => !isWithin(path);
};

/** Sorted, so a folder comes before what is in it. */
export async function listItems(control: Transport, wanted: Filter): Promise<Item[]> {
  const items = await (control.listable ? walk(control, wanted) : guess(control, wanted));
  return items.sort((left, right) => (left.path < right.path ? -1 : 1));
}

async function walk(control: Transport, wanted: Filter): Promise<Item[]> {
  const items: Item[] = [];
  for (let [folders, depth] = [[''], 0]; folders.length > 0; depth++) {
    if (depth > limits.directoryDepth)
      throw new LockkeeperError('too-large', `${control.shown()} has folders that are too deep. Copy it by hand.`);
    const listed = await mapBounded(folders, AT_ONCE, async (folder) =>
      ((await ifPresent(control.list(folder))) ?? []).map(({ name }) => (folder ? `${folder}/${name}` : name)),
    );
    const paths = listed.flat().filter((path) => path !== EXTRAS && path !== CONTROL && !INSIDE_LOCK.test(path));
    const found = await itemsAt(control, paths, wanted);
    for (const item of found) items.push(item);
    folders = found.filter(({ kind }) => kind === 'directory').map(({ path }) => path);
  }
  return items;
}

async function itemsAt(control: Transport, paths: readonly string[], wanted: Filter): Promise<Item[]> {
  const found = await mapBounded(paths, AT_ONCE, async (path) => {
    const stat = wanted(path) && (await control.statIfPresent(path));
    return stat && wanted(path, stat.kind) ? { path, kind: stat.kind, size: stat.size, mode: stat.mode } : [];
  });
  return found.flat();
}

/** Where nothing can be listed, only the files whose names Breezy fixes or records can be found. */
async function guess(control: Transport, wanted: Filter): Promise<Item[]> {
  const branches = (await branchFolders(control)).map(({ folder }) => folder);
  const paths = [...CONTROL_FILES];
  const folders = ['branch-lock', ...branches.map((folder) => `${folder}/lock`)];
  for (const folder of branches) paths.push(...BRANCH_FILES.map((name) => `${folder}/${name}`));
  if (wanted('repository') && (await control.has('repository/format'))) {
    const files = control.clone('repository');
    const packs = await readPacks(files);
    if (!packs) {
      const cause = (await readPackFormat(files)) ? `its ${PACK_NAMES} is damaged` : 'it has no packs';
      throw new LockkeeperError(
        'not-listable',
        `The files of ${files.url} cannot be found without a listing, since ${cause}. Name it by sftp://, ftp:// or bzr://.`,
      );
    }
    const names = [...REPOSITORY_FILES, ...[...packs.names.keys()].flatMap((name) => filesOfPack(name, packs.format))];
    paths.push(...names.map((name) => `repository/${name}`));
    folders.push(...['lock', 'packs', 'indices', 'upload', OBSOLETE].map((name) => `repository/${name}`));
  }
  const withParents = folders.flatMap((path) =>
    path.split('/').map((_, end, parts) => parts.slice(0, end + 1).join('/')),
  );
  return [
    ...[...new Set(withParents)]
      .filter((path) => wanted(path))
      .map((path) => ({ path, kind: 'directory', size: 0 }) as const),
    ...(await itemsAt(control, paths, wanted)),
  ];
}

/** A small file is read in one request, so that one which is replaced meanwhile is still whole. */
export async function* contentOf(
  control: Transport,
  { path, size }: Item,
  rewriter?: Rewriter,
): AsyncGenerator<Buffer> {
  const rewrite = rewriter?.(path);
  if (rewrite) yield rewrite(await control.get(path));
  else if (size <= STREAM_CHUNK_BYTES) yield await control.get(path);
  else yield* control.getStream(path, size);
}

/** The same for two control directories whose wanted files are the same. */
export async function digestOf(control: Transport, wanted: Filter, rewriter?: Rewriter): Promise<string> {
  const files = (await listItems(control, wanted)).filter(({ kind }) => kind === 'file');
  const digests = await mapBounded(files, 4, async (item) => {
    const hash = createHash('sha256').update(`${item.path}\0`);
    const read = async (): Promise<void> => {
      for await (const chunk of contentOf(control, item, rewriter)) hash.update(chunk);
    };
    await ifPresent(read());
    return hash.digest('hex');
  });
  return createHash('sha256').update(digests.join()).digest('hex');
}
