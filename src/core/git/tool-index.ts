/** A tool may keep an index of its own in the git directory, under any name, through GIT_INDEX_FILE. */
import type { Transport } from '../transport/transport';
import { mayBeToolIndex, placeOf, toolIndex, type LockPlace } from './layout/lock-places';

const SIGNATURE = 'DIRC';

/** As `placeOf`. Where the name does not tell, the lock or the file that it guards must be an index. */
export async function identify(directory: Transport, path: string): Promise<LockPlace | undefined> {
  const place = placeOf(path);
  if (place || !mayBeToolIndex(path)) return place;
  const name = path.slice(0, -'.lock'.length);
  const verdicts = await Promise.all([path, name].map((file) => isIndex(directory, file)));
  return verdicts.includes(true) ? toolIndex(name) : undefined;
}

async function isIndex(directory: Transport, name: string): Promise<boolean> {
  const stat = await directory.statIfPresent(name);
  if (stat?.kind !== 'file' || stat.size < SIGNATURE.length) return false;
  const [start] = await directory.readRanges(name, [{ offset: 0, length: SIGNATURE.length }]).catch(() => []);
  return start?.toString('latin1') === SIGNATURE;
}
