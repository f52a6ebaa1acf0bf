/** Native paths and the work trees that have them. Nothing here does I/O. */
import { relative, sep } from 'node:path';
import { isWithin } from '../support/places';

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
