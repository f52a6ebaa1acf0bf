/** Native paths and the work trees that have them. */
import { lstat, realpath, stat } from 'node:fs/promises';
import { basename, dirname, join, relative, sep } from 'node:path';
import { succeeds } from '../support/errors';
import { isWithin } from '../support/places';
import { realNativePath } from '../support/real-path';

/** An editor may write a drive's letter small, and the disk large. */
const keyOf = (path: string): string => (process.platform === 'win32' ? path.toLowerCase() : path);

export const isInside = (path: string, folder: string): boolean => isWithin(keyOf(path), keyOf(folder), sep);

/** The item with the innermost folder that has this path. */
export function innermost<T>(items: Iterable<T>, folderOf: (item: T) => string, path: string): T | undefined {
  let best: T | undefined;
  for (const item of items) {
    if (isInside(path, folderOf(item)) && (!best || folderOf(item).length > folderOf(best).length)) best = item;
  }
  return best;
}

/** The path from a tree's root of a real file in it. */
export const pathFrom = (root: string, file: string): string => relative(root, file).replaceAll(sep, '/');

export const exists = (path: string): Promise<boolean> => succeeds(lstat(path));

export async function isFolder(path: string): Promise<boolean> {
  return (await stat(path).catch(() => undefined))?.isDirectory() ?? false;
}

/** Resolves the links in as much of a path as exists. */
export async function realPath(path: string): Promise<string> {
  if ((await succeeds(realpath(path))) || dirname(path) === path) return realNativePath(path);
  return join(await realPath(dirname(path)), basename(path));
}

/** A file that is itself a link keeps its name, since that is what is locked. */
export async function realName(path: string): Promise<string> {
  const isLink = (await lstat(path).catch(() => undefined))?.isSymbolicLink();
  return isLink ? join(await realPath(dirname(path)), basename(path)) : realPath(path);
}
