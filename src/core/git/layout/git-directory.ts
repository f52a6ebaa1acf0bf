/** Recognises git directories, and follows the files that point to them. */
import { posix } from 'node:path';
import { damaged, readPointer, resolvePath } from '../../locks/pointer-file';
import { displayUrl } from '../../support/location';
import { printable } from '../../support/safe-text';
import type { Entry } from '../../transport/backend';
import type { Transport } from '../../transport/transport';

export const CONTROL = '.git';

export interface GitDirectory {
  /** Has one work tree's HEAD and index. */
  readonly own: Transport;
  /** Has the refs and objects. Only for a linked work tree is it another directory. */
  readonly common: Transport;
}

export function looksLikeGitDirectory(entries: readonly Entry[]): boolean {
  const has = (wanted: string, not: Entry['kind']): boolean =>
    entries.some(({ name, kind }) => name === wanted && kind !== not);
  return has('HEAD', 'directory') && ((has('objects', 'file') && has('refs', 'file')) || has('commondir', 'directory'));
}

/** One round trip to a server, and for most directories on a disk one system call. */
export async function isGitDirectory(directory: Transport): Promise<boolean> {
  if (directory.capabilities.local && !(await directory.has('HEAD'))) return false;
  const entryOf = async (name: string): Promise<Entry[]> => {
    const stat = await directory.statIfPresent(name);
    return stat ? [{ name, kind: stat.kind }] : [];
  };
  return looksLikeGitDirectory((await Promise.all(['HEAD', 'objects', 'refs', 'commondir'].map(entryOf))).flat());
}

/** The git directory of a work tree, or the directory itself if it is one. */
export async function gitDirectoryOf(site: Transport): Promise<GitDirectory> {
  const control = site.clone(CONTROL);
  const kind = (await control.statIfPresent(''))?.kind;
  if (kind === undefined) return openGitDirectory(site);
  if (kind === 'directory') return openGitDirectory(control);
  if (kind === 'link') {
    const target = await resolvePath(site, await control.readLink(''), control);
    if ((await target.statIfPresent(''))?.kind !== 'file') return openGitDirectory(target, control);
  }
  const reference = /^gitdir: (.+)$/s.exec((await readPointer(control)) ?? '')?.[1];
  if (reference === undefined)
    throw damaged(control, 'does not start with "gitdir: ". Correct it, or remove it if it is a stray file.');
  const exact = await resolvePath(site, reference, control);
  // A directory's name may end in a space, but more likely an editor or `echo` added it.
  const isPadded = reference !== reference.trimEnd() && !(await exact.has(''));
  return openGitDirectory(isPadded ? await resolvePath(site, reference.trimEnd(), control) : exact, control);
}

/** @param pointer The file that named this directory. */
export async function openGitDirectory(own: Transport, pointer?: Transport): Promise<GitDirectory> {
  const file = own.clone('commondir');
  const [, reference] = await Promise.all([requireGitDirectory(own, pointer), readPointer(file)]);
  if (reference === undefined) return { own, common: own };
  const common = await resolvePath(own, reference, file);
  await requireGitDirectory(common, file);
  return { own, common };
}

/** The one site that reads a git directory's locks, so that each is listed once. Other sites link to it. */
export function homeOf({ own, common }: GitDirectory): Transport {
  const directory = posix.dirname(own.path) === posix.join(common.path, 'worktrees') ? common : own;
  return (posix.basename(directory.path) === CONTROL ? directory.parent() : undefined) ?? directory;
}

async function requireGitDirectory(directory: Transport, pointer: Transport | undefined): Promise<void> {
  if (await isGitDirectory(directory)) return;
  if (!pointer)
    throw damaged(
      directory,
      'is not a git directory: it lacks HEAD, objects or refs. Restore it, or remove it if it is a stray.',
    );
  const place = printable(displayUrl(directory.url), 1000);
  throw damaged(
    pointer,
    `leads to ${place}, which is not a git directory. If the repository has moved, run "git worktree repair FOLDER" in it, with this work tree's folder.`,
  );
}
