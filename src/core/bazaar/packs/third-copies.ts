/**
 * Breezy empties `obsolete_packs` at each repack, and with it what a repair may need. An autopack of ours deletes only
 * third copies: packs whose every record is in the pack that it has just written, and so in those that it has retired.
 */
import { mapBounded } from '../../support/work-queue';
import { joinKey, openIndex, PageCache } from '../indices';
import { failureOf } from '../lock-removal';
import { SORTS, SUFFIXES, type Key, type Sort } from '../records/keys';
import { OBSOLETE, obsoleteFile, PACK_NAME, packOf } from './layout';
import type { PackRepository } from './repository';

const AT_ONCE = 16;
/** Most packs that must stay show it with their first keys. */
const BATCH_KEYS = 1000;

/** What cannot be read or deleted stays, for Clean Up to judge. */
export async function dropThirdCopies(
  repository: PackRepository,
  written: string,
  retired: readonly string[],
): Promise<void> {
  const { files, format } = repository;
  // A link here could lead anywhere.
  const [{ kind }, entries] = await Promise.all([files.stat(OBSOLETE), files.list(OBSOLETE)]);
  if (kind !== 'directory') return;
  const names = new Set(entries.map(({ name }) => packOf(name)));
  const [fresh, cache] = [repository.only((name) => name === written), new PageCache()];

  const isCovered = async (name: string, sort: Sort): Promise<boolean> => {
    const path = obsoleteFile(name, SUFFIXES[sort]);
    const index = await openIndex(files, path, (await files.stat(path)).size, cache);
    const keys: Key[] = [];
    const hasAll = async (some: Key[]): Promise<boolean> => (await fresh.find(sort, some)).size === some.length;
    for await (const { key } of index.entries())
      if (keys.push(joinKey(key)) === BATCH_KEYS && !(await hasAll(keys.splice(0)))) return false;
    return hasAll(keys);
  };
  const drop = async (name: string): Promise<void> => {
    for (const sort of SORTS) if (format.suffixes.includes(SUFFIXES[sort]) && !(await isCovered(name, sort))) return;
    // The pack goes first: without its indices, nothing would show Clean Up that it can go.
    await files.delete(obsoleteFile(name, 'pack'));
    await mapBounded(format.suffixes, AT_ONCE, (suffix) => files.delete(obsoleteFile(name, suffix)));
  };
  const older = [...names].filter(
    (name) => PACK_NAME.test(name) && !repository.packs.has(name) && !retired.includes(name),
  );
  await mapBounded(older, AT_ONCE, (name) => failureOf(drop(name)));
}
