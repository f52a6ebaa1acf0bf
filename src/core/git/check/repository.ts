/** Opens a repository for a check. Unlike Git, it does not need a sound HEAD for that. */
import { posix } from 'node:path';
import { Workshop } from '../../checks/obstacles';
import { readPointer, resolvePath } from '../../locks/pointer-file';
import { ifPresent } from '../../support/errors';
import { limits } from '../../support/limits';
import type { Transport } from '../../transport/transport';
import { configValues } from '../layout/config';
import { CONTROL, gitDirectoryOf, type GitDirectory } from '../layout/git-directory';
import type { GitReader } from './reader';

export interface Repository extends GitDirectory {
  readonly workTree: Transport | undefined;
  readonly shop: Workshop;
  readonly config: string;
  /** The hex digits of an object's id. */
  readonly idLength: 40 | 64;
  readonly isReftable: boolean;
  /** Absent on a server, where Git is not installed, and where it refuses this repository. */
  readonly git?: GitReader;
}

/** Git's own files have no encoding: a mark or a NUL in one is damage. */
export async function readRaw(
  folder: Transport,
  path: string,
  maxBytes = limits.replyBytes,
): Promise<string | undefined> {
  return (await ifPresent(folder.get(path, maxBytes)))?.toString();
}

export function setting({ config }: Pick<Repository, 'config'>, section: string, key: string): string | undefined {
  return configValues(section, key, config).at(-1)?.toLowerCase();
}

/** Whether it is a git directory, though it may have lost its HEAD or its refs. */
export async function hasGitParts(directory: Transport): Promise<boolean> {
  const has = await Promise.all(['objects', 'config', 'refs', 'HEAD', 'commondir'].map((name) => directory.has(name)));
  return (has[0] && has[1] && (has[2] || has[3])) || (has[4] ?? false);
}

async function findDirectories(site: Transport): Promise<GitDirectory> {
  try {
    return await gitDirectoryOf(site);
  } catch (error) {
    const control = site.clone(CONTROL);
    const kind = (await control.statIfPresent(''))?.kind;
    const reference = kind === 'file' ? /^gitdir: (.+)$/.exec((await readPointer(control)) ?? '')?.[1] : undefined;
    const own = reference === undefined ? (kind ? control : site) : await resolvePath(site, reference, control);
    if (!(await hasGitParts(own))) throw error;
    const shared = await readPointer(own.clone('commondir'));
    return { own, common: shared === undefined ? own : await resolvePath(own, shared, own) };
  }
}

/** The work tree that a git directory's own files name. */
export async function workTreeOf(own: Transport, config = ''): Promise<Transport | undefined> {
  const linked = await readPointer(own.clone('gitdir'));
  if (linked) return (await resolvePath(own, linked, own)).parent();
  const configured = configValues('core', 'worktree', config).at(-1);
  if (configured !== undefined) return resolvePath(own, configured, own);
  return posix.basename(own.path) === CONTROL ? own.parent() : undefined;
}

export async function openRepository(site: Transport): Promise<Repository> {
  const { own, common } = await findDirectories(site);
  // The check of permissions tells of a file that cannot be read.
  const config = (await readPointer(common.clone('config'), limits.configurationBytes).catch(() => '')) ?? '';
  const named = own.url === site.url ? await workTreeOf(own, config) : site;
  // A bare repository is often kept as the `.git` of a folder of work trees. With an index, it is bare by mistake.
  const isBare = own.url === common.url && setting({ config }, 'core', 'bare') === 'true' && !(await own.has('index'));
  const workTree = !isBare && (await named?.has('')) ? named : undefined;
  return {
    own,
    common,
    workTree,
    shop: new Workshop(workTree ?? own),
    config,
    idLength: setting({ config }, 'extensions', 'objectformat') === 'sha256' ? 64 : 40,
    isReftable: setting({ config }, 'extensions', 'refstorage')?.startsWith('reftable') ?? false,
  };
}
