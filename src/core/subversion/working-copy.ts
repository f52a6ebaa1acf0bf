/** Where a working copy keeps its records. Since Subversion 1.7 only its root has them, and each external's. */
import { realpath, stat } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import { systemCodeOf } from '../support/errors';

export const CONTROL = '.svn';
export const DATABASE = `${CONTROL}/wc.db`;
export const JOURNAL = `${DATABASE}-journal`;
/** Before 1.7 it held the records, in every folder. */
export const ENTRIES = `${CONTROL}/entries`;
/** Names the lock, which is rows in the database. Nothing is at this path, so nobody is led to delete wc.db. */
export const TREE_LOCK = `${CONTROL}/lock`;

export const START_ANEW = 'Check out a new working copy, and copy your changed files into it.';

/** The real, native root of the nearest working copy at or above a native path, which need not exist. It runs nothing. */
export async function findRoot(path: string): Promise<string | undefined> {
  for (let folder = resolve(path); ; folder = dirname(folder)) {
    const real = await realpath(folder).catch(() => undefined);
    if (real !== undefined && real !== folder) return findRoot(real);
    if (await hasDatabase(folder)) return folder;
    if (folder === dirname(folder)) return undefined;
  }
}

/** One that we may not look at is there, and svn will say why it cannot be read. */
async function hasDatabase(folder: string): Promise<boolean> {
  try {
    return (await stat(join(folder, DATABASE))).isFile();
  } catch (error) {
    return systemCodeOf(error) === 'EACCES' && stat(join(folder, CONTROL)).then(Boolean, () => false);
  }
}
