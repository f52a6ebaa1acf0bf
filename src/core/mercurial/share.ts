/** A working directory made by `hg share` has no store. Its `.hg/sharedpath` names the `.hg` that has. */
import { posix } from 'node:path';
import { readText } from '../locks/pointer-file';
import type { Link } from '../locks/provider';
import { LockkeeperError } from '../support/errors';
import { limits } from '../support/limits';
import { localPaths } from '../support/local-paths';
import { displayUrl, type Location } from '../support/location';
import { pathTooLong } from '../support/path-errors';
import type { Transport } from '../transport/transport';
import { CONTROL } from './lock-places';

export const SHARED_PATH = `${CONTROL}/sharedpath`;
/** The scope of a share's source: its store's lock, without that of its working directory. */
export const STORE_SCOPE = 'store';

export async function findSource(root: Transport): Promise<Link | undefined> {
  const reference = await readText(root, SHARED_PATH);
  if (reference === undefined) return undefined;
  if (reference.length > limits.pathLength) throw pathTooLong(displayUrl(root.urlOf(SHARED_PATH)));
  const control = await resolveReference(root, reference.trimEnd());
  if (control?.host !== root.location.host || posix.basename(control.path) !== CONTROL) {
    throw new LockkeeperError(
      'bad-configuration',
      `${displayUrl(root.urlOf(SHARED_PATH))} does not name a .hg directory on the same machine, so the store's lock was not read. Correct that file.`,
    );
  }
  // Shared bookmarks are written under the lock of the source's working directory.
  const sharesBookmarks = /^bookmarks\r?$/m.test((await readText(root, `${CONTROL}/shared`)) ?? '');
  return { location: { ...control, path: posix.dirname(control.path) }, scope: sharesBookmarks ? 'all' : STORE_SCOPE };
}

/** The reference is a path, absolute or from `.hg`, and never a URL. */
async function resolveReference(root: Transport, reference: string): Promise<Location | undefined> {
  const { location } = root;
  if (reference === '' || reference.includes('\0')) return undefined;
  if (root.capabilities.local && localPaths.isWindows) {
    const place = localPaths.follow(root.clone(CONTROL).location, reference);
    return place && { ...location, ...place };
  }
  if (/^([a-z][a-z0-9+.-]*:[\\/]|\\\\)/i.test(reference)) return undefined;
  const path = posix.resolve(root.path, CONTROL, reference);
  // Only the server knows what lies above a home directory.
  const leavesHome = root.path.startsWith('/~') && !path.startsWith('/~');
  return { ...location, path: leavesHome ? posix.resolve((await root.canonical()).path, CONTROL, reference) : path };
}
