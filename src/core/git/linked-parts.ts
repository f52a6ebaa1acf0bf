/**
 * Parts of a git directory may be links, as git-new-workdir and Android's repo make them. A planted link could
 * lead to anybody's `yarn.lock`, so one is followed only to the same part of a repository.
 */
import { posix } from 'node:path';
import { resolvePath } from '../locks/pointer-file';
import { ifPresent } from '../support/errors';
import type { Entry } from '../transport/backend';
import type { Transport } from '../transport/transport';
import { isGitDirectory } from './layout/git-directory';

const PARTS = ['refs', 'logs', 'objects', 'info', 'reftable', 'config', 'packed-refs', 'shallow'];
/** Their locks have names that only Git uses. */
const UNMISTAKABLE = ['objects', 'info', 'reftable'];

export type LinkedPart =
  /** It is the same part of another git directory, under whose name its locks are listed. */
  | { readonly kind: 'borrowed'; readonly lender: Transport }
  /** It lies elsewhere, in no git directory. Its locks are listed through the link. */
  | { readonly kind: 'moved' }
  | { readonly kind: 'foreign' };

/** The paths of the links that could be parts. `entries` are those of the git directory. */
export async function linksIn(directory: Transport, entries: readonly Entry[]): Promise<string[]> {
  const below = async (folder: string): Promise<string[]> => {
    if (!entries.some(({ name, kind }) => name === folder && kind === 'directory')) return [];
    // The search for locks reports a folder that cannot be read.
    const inner = await directory.list(folder).catch(() => []);
    return inner.filter(({ kind }) => kind === 'link').map(({ name }) => `${folder}/${name}`);
  };
  const top = entries.filter(({ name, kind }) => kind === 'link' && PARTS.includes(name)).map(({ name }) => name);
  const links = [...top, ...(await below('refs'))];
  // Logs are shared only along with their refs, so most repositories are spared this listing.
  return links.length > 0 ? [...links, ...(await below('logs'))] : links;
}

export async function followPart(directory: Transport, part: string): Promise<LinkedPart> {
  const link = directory.clone(part);
  const target = await resolvePath(directory.clone(posix.dirname(part)), await link.readLink(''), link);
  if (target.path.endsWith(`/${part}`)) {
    const lender = target.onSameServer(target.path.slice(0, -part.length - 1) || '/');
    if (await isGitDirectory(lender)) return { kind: 'borrowed', lender };
    if (UNMISTAKABLE.includes(part)) return { kind: 'moved' };
  }
  return part === 'refs' && (await holdsRefs(target)) ? { kind: 'moved' } : { kind: 'foreign' };
}

/** Whether the file at this path is the git directory's own, and no link on the way makes it somebody else's. */
export async function staysInRepository(directory: Transport, path: string): Promise<boolean> {
  for (let folder = posix.dirname(path); folder !== '.'; folder = posix.dirname(folder)) {
    if ((await directory.statIfPresent(folder))?.kind !== 'link') continue;
    const { kind } = await followPart(directory, folder);
    if (kind === 'foreign') return false;
    if (kind === 'moved' && folder === 'refs' && !(await readsAsRef(directory.clone(path)))) return false;
  }
  return true;
}

async function holdsRefs(folder: Transport): Promise<boolean> {
  const stats = await Promise.all(['heads', 'tags'].map((name) => folder.statIfPresent(name)));
  return stats.every((stat) => stat?.kind === 'directory');
}

/** A ref's lock is empty, or holds the ref's next value. */
async function readsAsRef(file: Transport): Promise<boolean> {
  const stat = await file.statIfPresent('');
  if (!stat) return true;
  if (stat.kind !== 'file' || stat.size > 1024) return false;
  const text = (await ifPresent(file.get('')))?.toString('latin1') ?? '';
  return /^(\0*|[0-9a-f]{40,64}\n?|ref: \S+\n?)$/.test(text);
}
