/** Between a server's paths, which are untrusted, and the files of a work tree. */
import { lstat } from 'node:fs/promises';
import { dirname, isAbsolute, join, resolve, sep } from 'node:path';
import { pathFrom, realName } from './paths';
import { LockkeeperError } from '../support/errors';
import { printable } from '../support/safe-text';

/** With the spellings that NTFS takes for them. */
const CONTROL_FOLDER = /^(\.(git|svn)|(git|svn)~1)[. ]*(:|$)/i;
/** HFS+ ignores these in a name. */
const IGNORABLE = /[\u200c-\u200f\u202a-\u202e\u206a-\u206f\ufeff]/g;
const NOT_ON_WINDOWS = /[:*?"<>|]|[. ]$|^(con|prn|aux|nul|com\d|lpt\d)(\.|$)/i;

export function fileIn(root: string, path: string): string | undefined {
  const segments = path.split('/');
  const isBad = (name: string): boolean =>
    /^\.{0,2}$/.test(name) ||
    CONTROL_FOLDER.test(name.replace(IGNORABLE, '')) ||
    (sep === '\\' && NOT_ON_WINDOWS.test(name));
  return /^[a-z]:|[\\\p{Cc}]/iu.test(path) || segments.some(isBad) ? undefined : join(root, path);
}

/** The file, if it is a plain one that no link leads to. */
export async function plainFileIn(root: string, path: string): Promise<string | undefined> {
  const file = fileIn(root, path);
  if (file === undefined) return undefined;
  for (let folder = dirname(file); folder.length > root.length; folder = dirname(folder))
    if (!(await lstat(folder).catch(() => undefined))?.isDirectory()) return undefined;
  return (await lstat(file).catch(() => undefined))?.isFile() ? file : undefined;
}

export async function pathIn(root: string, file: string): Promise<string> {
  const path = pathFrom(root, await realName(resolve(file)));
  if (isAbsolute(path) || fileIn(root, path) === undefined) throw outsideTree(root, file);
  return path;
}

export function outsideTree(root: string, name: string): LockkeeperError {
  return new LockkeeperError(
    'outside-base',
    `${printable(name)} cannot be a file of the work tree ${printable(root)}. Name one in it.`,
  );
}
