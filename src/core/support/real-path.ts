/** Asks the disk for the one name of a local place. */
import { lstat, readdir, realpath } from 'node:fs/promises';
import { join } from 'node:path';
import { localPaths, type LocalPlace } from './local-paths';

/** The path with links resolved, on the same host. */
export async function realPathOf(place: LocalPlace): Promise<string> {
  const resolving = realpath(localPaths.toNative(place)).then((native) => localPaths.fromNative(native));
  if (!localPaths.isWindows) return (await resolving).path;
  // It fails on some RAM disks and shares that can be read, and takes a mapped drive to another host.
  const real = await resolving.catch(() => place);
  return spellingOf(real.host === place.host ? real : place);
}

/** The same for a native path. One that cannot be resolved keeps its name, and reading it says why. */
export async function realNativePath(native: string): Promise<string> {
  const place = localPaths.fromNative(native);
  return localPaths.toNative({ ...place, path: await realPathOf(place).catch(() => place.path) });
}

/** The path as the disk spells it, as far as it exists: in its letter case, and with no 8.3 names. Links stay. */
export async function spellingOf({ host, path }: LocalPlace): Promise<string> {
  if (!localPaths.isWindows || !localPaths.isWhole({ host, path })) return path;
  const segments = path.split('/');
  const nativeUpTo = (end: number): string => localPaths.toNative({ host, path: segments.slice(0, end).join('/') });
  const spelt = segments.map(async (name, index) => {
    if (index < 2) return name;
    const names = await readdir(nativeUpTo(index)).catch((): string[] => []);
    if (names.includes(name)) return name;
    // Where case counts, as in WSL, the other name is another place.
    const id = await idOf(nativeUpTo(index + 1));
    if (id === undefined) return name;
    const alike = names.filter((each) => each.toUpperCase() === name.toUpperCase());
    if (alike.length === 1) return alike[0];
    // It is a short name, or one of two that only JavaScript takes for the same, such as "ß" and "ss".
    const candidates = alike.length > 0 ? alike : names;
    const ids = await Promise.all(candidates.map((each) => idOf(join(nativeUpTo(index), each))));
    const same = candidates.filter((_, place) => ids[place] === id);
    return same.length === 1 ? same[0] : name;
  });
  return (await Promise.all(spelt)).join('/');
}

async function idOf(native: string): Promise<bigint | undefined> {
  return (await lstat(native, { bigint: true }).catch(() => undefined))?.ino;
}
