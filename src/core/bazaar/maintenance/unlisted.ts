/** The packs on disk that `pack-names` does not list. */
import { mapBounded } from '../../support/work-queue';
import type { Transport } from '../../transport/transport';
import type { PageCache } from '../indices';
import type { PackNames } from '../packs/collection';
import { OBSOLETE, PACK_NAME, packFile, type PackFormat } from '../packs/layout';
import { readCompletePack, type CompletePack } from '../packs/pack-files';
import { namesIn, packOf } from './leftovers';

export interface Move {
  readonly from: string;
  readonly to: string;
}

export interface UnlistedPack extends CompletePack {
  /** What brings its files back from `obsolete_packs`. */
  readonly moves: readonly Move[];
}

/** @param withObsolete Packs that are wholly in `obsolete_packs` count too, if they are complete. */
export async function findUnlisted(
  files: Transport,
  format: PackFormat,
  names: PackNames,
  cache: PageCache,
  withObsolete: boolean,
): Promise<{ complete: UnlistedPack[]; incomplete: number }> {
  const [packFiles, indexFiles, obsoleteFiles] = await Promise.all([
    namesIn(files.clone('packs')),
    namesIn(files.clone('indices')),
    withObsolete ? namesIn(files.clone(OBSOLETE)) : [],
  ]);
  const present = new Set([
    ...packFiles.map((file) => `packs/${file}`),
    ...indexFiles.map((file) => `indices/${file}`),
  ]);
  const current = new Set([...packFiles, ...indexFiles].map(packOf));
  const unlisted = [...new Set([...current, ...obsoleteFiles.map(packOf)])].filter(
    (name) => PACK_NAME.test(name) && !names.has(name),
  );
  const packs = await mapBounded(unlisted, 4, async (name) => {
    // A crash while packs were being retired leaves some files of one in each place.
    const pathOf = (suffix: string): string =>
      present.has(packFile(name, suffix)) ? packFile(name, suffix) : `${OBSOLETE}/${name}.${suffix}`;
    const moves = ['pack', ...format.suffixes]
      .map((suffix) => ({ from: pathOf(suffix), to: packFile(name, suffix) }))
      .filter(({ from, to }) => from !== to);
    const pack = await readCompletePack(files, format, name, cache, pathOf);
    return pack && { ...pack, moves };
  });
  return {
    complete: packs.filter((pack) => pack !== undefined),
    incomplete: unlisted.filter((name, index) => !packs[index] && current.has(name)).length,
  };
}
