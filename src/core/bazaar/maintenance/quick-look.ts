/** The check that a server gets by default: a few bytes of each file, and a look-up for each tip. */
import { hasCode } from '../../support/errors';
import { mapBounded } from '../../support/work-queue';
import type { Transport } from '../../transport/transport';
import { isInIndices, openIndex, PageCache, requireHeader, type GraphIndex } from '../indices';
import type { PackNames } from '../packs/collection';
import { packFile, type PackFormat } from '../packs/layout';
import { findFile, hasBothEnds } from '../packs/pack-files';
import type { Subjects } from './subject';
import { searchStack, type Tip } from './tips';

export interface PackCount {
  readonly name: string;
  readonly bytes: number;
  readonly revisions: number;
}

const AT_ONCE = 64;

/** Gives `undefined` at any sign of damage, which takes a closer look to describe. */
export async function lookQuickly(
  files: Transport,
  format: PackFormat,
  names: PackNames,
  tips: readonly Tip[],
  subjects: Subjects,
): Promise<PackCount[] | undefined> {
  const cache = new PageCache();
  try {
    subjects.options.onProgress?.('Checking the packs');
    const looked = await mapBounded([...names], AT_ONCE, ([name, sizes]) => lookAt(files, format, name, sizes, cache));
    const packs = looked.filter((pack) => pack !== undefined);
    if (packs.length < looked.length) return undefined;

    subjects.options.onProgress?.("Looking for the branches' tips");
    const indices = packs.map(({ index }) => index);
    const isThere = async ({ revision, branch }: Tip): Promise<boolean> =>
      revision !== undefined &&
      ((await isInIndices([revision], indices)) || !(await searchStack(revision, branch, subjects, cache)));
    if ((await mapBounded(tips, AT_ONCE, isThere)).includes(false)) return undefined;
    return packs.map(({ name, bytes, index }) => ({ name, bytes, revisions: index.keyCount }));
  } catch (error) {
    if (hasCode(error, 'damaged', 'not-found', 'short-read')) return undefined;
    throw error;
  }
}

async function lookAt(
  files: Transport,
  format: PackFormat,
  name: string,
  sizes: readonly number[],
  cache: PageCache,
): Promise<{ name: string; bytes: number; index: GraphIndex } | undefined> {
  let index: GraphIndex | undefined;
  const sizeIfSound = async (suffix: string, position: number): Promise<number> => {
    const file = await findFile(files, packFile(name, suffix));
    if (suffix === 'pack') return file && (await hasBothEnds(files, file)) ? file.size : NaN;
    if (!file || file.size !== sizes[position - 1]) return NaN;
    // A crash often leaves zeros of the right size, so each header is read.
    if (suffix === 'rix') index = await openIndex(files, file.path, file.size, cache);
    else await requireHeader(files, file.path, file.size);
    return file.size;
  };
  const bytes = (await Promise.all(['pack', ...format.suffixes].map(sizeIfSound))).reduce((sum, size) => sum + size);
  return index && !Number.isNaN(bytes) ? { name, bytes, index } : undefined;
}
