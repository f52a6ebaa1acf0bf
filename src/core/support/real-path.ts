/** Asks the disk for the one name of a local place. */
import { lstat, readdir, realpath } from 'node:fs/promises';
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

/** The path in the letter case that the disk has, as far as it exists. Links stay. */
export async function spellingOf({ host, path }: LocalPlace): Promise<string> {
  if (!localPaths.isWindows || !localPaths.isWhole({ host, path })) return path;
  const segments = path.split('/');
  const nativeUpTo = (end: number): string => localPaths.toNative({ host, path: segments.slice(0, end).join('/') });
  const spelt = segments.map(async (name, index) => {
    if (index < 2) return name;
    const names = await readdir(nativeUpTo(index)).catch((): string[] => []);
    if (names.includes(name)) return name;
    const other = names.find((each) => each.toUpperCase() === name.toUpperCase());
    // Where case counts, as in WSL, the other name is another place.
    return other !== undefined && (await lstat(nativeUpTo(index + 1)).catch(() => undefined)) ? other : name;
  });
  return (await Promise.all(spelt)).join('/');
}
