/** The editor knows a file by the path through which its folder was opened, and the core by the real one. */
import { sep } from 'node:path';
import { isWithin } from '../../core/doors/locations';

export interface Alias {
  readonly given: string;
  readonly real: string;
}

/** The editor writes a drive's letter small, and the disk large. */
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

/** The same file under its other name. It does no I/O. */
export function translate(aliases: readonly Alias[], path: string, to: keyof Alias): string {
  const from = to === 'real' ? 'given' : 'real';
  const alias = innermost(aliases, (each) => each[from], path);
  return alias ? alias[to] + path.slice(alias[from].length) : path;
}
