/** The few questions that the disk is asked. */
import { lstat, realpath, stat } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { succeeds } from '../../core/doors/support';

export const exists = (path: string): Promise<boolean> => succeeds(lstat(path));

export async function isFolder(path: string): Promise<boolean> {
  return (await stat(path).catch(() => undefined))?.isDirectory() ?? false;
}

/** Resolves the links in as much of a path as exists. */
export function realPath(path: string): Promise<string> {
  const parent = dirname(path);
  return realpath(path).catch(async () => (parent === path ? path : join(await realPath(parent), basename(path))));
}

/** A file that is itself a link keeps its name, since that is what is locked. */
export async function realName(path: string): Promise<string> {
  return (await isFolder(path)) ? realPath(path) : join(await realPath(dirname(path)), basename(path));
}
