/** What the entries of a local folder are. */
import fs from 'node:fs';
import { join } from 'node:path';
import { localPaths } from '../support/local-paths';
import type { EntryKind } from './backend';

export function kindOf(entry: fs.Stats | fs.Dirent): EntryKind {
  if (entry.isDirectory()) return 'directory';
  if (entry.isFile()) return 'file';
  return entry.isSymbolicLink() ? 'link' : 'other';
}

/** On Windows a listing calls every reparse point a link, such as a folder that OneDrive keeps. Only `lstat` can tell. */
export function kindOfListed(folder: string, entry: fs.Dirent): EntryKind {
  if (!localPaths.isWindows || !entry.isSymbolicLink()) return kindOf(entry);
  try {
    return kindOf(fs.lstatSync(join(folder, entry.name)));
  } catch {
    return 'link';
  }
}
