/**
 * Carries out remedies. Each step is one rename or one atomic put, and what it replaces is kept first.
 * Files come back before `pack-names` lists them, so a stop at any point leaves the repository no worse.
 */
import { posix } from 'node:path';
import { ifPresent } from '../../errors';
import type { Transport } from '../../transport/transport';
import type { LockDirectory } from '../lock-directory';
import { fileModeIn, PackCollection } from '../packs/collection';
import { PACK_NAMES, type PackFormat } from '../packs/layout';
import type { Remedies } from './remedies';

/** The first of `PREFIX.~1~`, `PREFIX.~2~` and so on that is not taken. */
export async function nextFreeName(directory: Transport, prefix: string): Promise<string> {
  for (let number = 1; ; number++) if (!(await directory.has(`${prefix}.~${number}~`))) return `${prefix}.~${number}~`;
}

/** Gives the URL of the folder with what was replaced, if anything was. */
export async function applyRemedies(
  files: Transport,
  format: PackFormat,
  { restore, list }: Remedies,
  namesAreDamaged: boolean,
  lock: LockDirectory,
): Promise<string | undefined> {
  const { mode } = await files.stat('');
  let kept: string | undefined;
  const keepAs = async (path: string): Promise<string> => {
    if (kept === undefined) await files.mkdir((kept = await nextFreeName(files, 'replaced')), mode);
    return `${kept}/${posix.basename(path)}`;
  };

  for (const { from, to } of restore) {
    await lock.confirm();
    await files.ensureDirectory(posix.dirname(to), mode);
    if (await files.has(to)) await files.rename(to, await keepAs(to));
    await files.rename(from, to);
  }
  if (list) {
    const old = await ifPresent(files.get(PACK_NAMES));
    if (old) await files.put(await keepAs(PACK_NAMES), old, await fileModeIn(files));
    const collection = namesAreDamaged
      ? PackCollection.inPlaceOfDamaged(files, format)
      : await PackCollection.load(files, format);
    for (const { name, sizes } of list) collection.add(name, sizes);
    await collection.save(lock);
  }
  return kept && files.urlOf(kept);
}
