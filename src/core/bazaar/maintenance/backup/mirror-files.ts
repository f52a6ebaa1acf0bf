/** Which files a mirror has. Any other could be a copy of the settings, or hold a password in some other way. */
import { posix } from 'node:path';
import { BRANCH_FILES, CONTROL_FILES, REPOSITORY_FILES, type Filter } from './items';

const FOLDER = /^(branch-lock|branch(\/lock)?|branches|repository(\/(lock|packs|indices|upload|obsolete_packs))?)$/;
const PACK_FILE = /^repository\/(packs|indices|upload|obsolete_packs)\/[^/]+\.(pack|[ritsc]ix)$/;
/** Of the formats before packs. */
const OLD_HISTORY =
  /^repository\/((knits|weaves|revision-store)(\/.*)?|(inventory|revisions|signatures)\.(knit|kndx|weave))$/s;
/** A colocated branch's name may have slashes. Repair keeps its copies in `replaced.~N~`. */
const isColocated = (path: string): boolean => path.startsWith('branches/') && !/\/replaced\.~\d+~(\/|$)/.test(path);

export const belongsInMirror: Filter = (path, kind) => {
  if (FOLDER.test(path) || PACK_FILE.test(path) || OLD_HISTORY.test(path)) return true;
  const { dir, base } = posix.parse(path);
  if (isColocated(path)) return kind !== 'file' || BRANCH_FILES.includes(base);
  const names =
    dir === '' ? CONTROL_FILES : dir === 'branch' ? BRANCH_FILES : dir === 'repository' ? REPOSITORY_FILES : [];
  return names.includes(base);
};
