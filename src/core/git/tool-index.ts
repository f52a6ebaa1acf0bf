/** A tool may keep an index of its own in the git directory or below it, under any name, through GIT_INDEX_FILE. */
import type { Entry } from '../transport/backend';
import type { Transport } from '../transport/transport';
import { CONTROL, looksLikeGitDirectory } from './layout/git-directory';
import {
  FLAT_FOLDERS,
  mayBeToolIndex,
  mayHaveToolIndex,
  placeOf,
  toolIndex,
  type LockPlace,
} from './layout/lock-places';

const SIGNATURE = 'DIRC';
/** A lock beyond these bounds is found only by its path. */
const SEARCH = { depth: 3, folders: 64 };

/** The folders that tools have made in a git directory, whose `entries` these are. Most have none, and cost nothing. */
export async function toolFoldersIn(directory: Transport, entries: readonly Entry[]): Promise<string[]> {
  const foldersOf = (all: readonly Entry[]): string[] =>
    all.filter(({ kind }) => kind === 'directory').map(({ name }) => name);
  const found: string[] = [];
  let level = foldersOf(entries).filter((name) => mayHaveToolIndex(name) && !FLAT_FOLDERS.includes(name));
  for (let depth = 0; depth < SEARCH.depth && level.length > 0; depth++) {
    const visits = level.slice(0, SEARCH.folders - found.length).map(async (folder) => {
      // The search for locks reports a folder that cannot be read.
      const inner = await directory.list(folder).catch(() => []);
      // A bare repository may have its work trees, or other repositories, inside it.
      if (inner.some(({ name }) => name === CONTROL) || looksLikeGitDirectory(inner)) return [];
      found.push(folder);
      return foldersOf(inner).map((name) => `${folder}/${name}`);
    });
    level = (await Promise.all(visits)).flat();
  }
  return found;
}

/** As `placeOf`. Where the name does not tell, the lock or the file that it guards must be an index. */
export async function identify(directory: Transport, path: string): Promise<LockPlace | undefined> {
  const place = placeOf(path);
  if (place || !mayBeToolIndex(path)) return place;
  const name = path.slice(0, -'.lock'.length);
  const verdicts = await Promise.all([path, name].map((file) => isIndex(directory, file)));
  if (verdicts.includes(true)) return toolIndex(name);
  // Before an index is first written there is only its empty lock.
  return /index|indices|idx/i.test(name) && (await directory.statIfPresent(path))?.size === 0
    ? toolIndex(name)
    : undefined;
}

async function isIndex(directory: Transport, name: string): Promise<boolean> {
  const stat = await directory.statIfPresent(name);
  if (stat?.kind !== 'file' || stat.size < SIGNATURE.length) return false;
  const [start] = await directory.readRanges(name, [{ offset: 0, length: SIGNATURE.length }]).catch(() => []);
  return start?.toString('latin1') === SIGNATURE;
}
