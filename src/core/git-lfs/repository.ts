/** Finds a work tree, and reads all that decides where its locks are kept. */
import { dirname, join, resolve } from 'node:path';
import { isFolder } from '../file-locks/paths';
import type { Environment } from '../machine/environment';
import { readLocalFile } from '../machine/files';
import type { GitOptions } from '../machine/run-git';
import { decodeText } from '../support/decode-text';
import { ifPresent, LockkeeperError } from '../support/errors';
import { limits } from '../support/limits';
import { realNativePath } from '../support/real-path';
import { printable } from '../support/safe-text';
import { mapBounded } from '../support/work-queue';
import { isTrue, parseLfsConfig, parseScopedSettings, valueOf, type Config } from './config';
import { askGit, gitFailed, tryGit } from './git';

export interface Repository {
  readonly root: string;
  readonly environment: Environment;
  /** Its own configuration may name programs to run, and headers to send. */
  readonly isTrusted: boolean;
  /** With `.lfsconfig` first, so that all else wins over it. */
  readonly config: Config;
  /** Absent where HEAD is detached. */
  readonly branch: string | undefined;
  readonly usesLocks: boolean;
}

type InTree = GitOptions & { readonly repository: string };

const LOCKABLE = /^[ \t]*[^#\s].*[ \t]lockable(=true)?([ \t]|$)/m;

export async function readRepository(
  path: string,
  environment: Environment,
  isTrusted: (root: string) => boolean,
  signal: AbortSignal | undefined,
): Promise<Repository | undefined> {
  const places = await findPlaces({ environment, signal, repository: await nearestFolder(path) });
  if (!places) return undefined;
  const { root, gitDirectory, commonDirectory } = places;
  const git = { environment, signal, repository: root };
  const [committed, own, branch, hasLockable] = await Promise.all([
    readLfsConfig(git),
    askGit(['config', '--null', '--show-scope', '--list'], git).then(parseScopedSettings),
    readBranch(gitDirectory, git),
    hasLockableFiles(commonDirectory, git),
  ]);
  const usesLocks =
    hasLockable ||
    own.some(
      ({ key, value, source }) => source === 'repository' && /^lfs\.(.*\.)?locksverify$/.test(key) && isTrue(value),
    ) ||
    (await hasCachedLocks(resolve(commonDirectory, valueOf(own, 'lfs.storage') ?? 'lfs')));
  return { root, environment, isTrusted: isTrusted(root), config: [...committed, ...own], branch, usesLocks };
}

async function nearestFolder(path: string): Promise<string> {
  return (await isFolder(path)) || dirname(path) === path ? path : nearestFolder(dirname(path));
}

async function findPlaces(
  git: InTree,
): Promise<{ root: string; gitDirectory: string; commonDirectory: string } | undefined> {
  const result = await tryGit(['rev-parse', '--show-toplevel', '--absolute-git-dir', '--git-common-dir'], git);
  const place = printable(git.repository);
  if (/not a git repository \(or any/.test(result.errors)) return undefined;
  if (/must be run in a work tree/.test(result.errors))
    throw new LockkeeperError(
      'no-repository',
      `${place} is in a bare repository or a .git folder. Name a place in a work tree.`,
    );
  if (/dubious ownership|unsafe repository/.test(result.errors))
    throw new LockkeeperError(
      'permission-denied',
      `Git will not read ${place}, which belongs to another user. If you trust it, add it to Git's safe.directory setting.`,
    );
  if (result.status !== 0) throw gitFailed(git.repository, result);
  const [root, gitDirectory, common, ...rest] = result.output.split('\n');
  if (!root || !gitDirectory || !common || rest.length > 1)
    throw new LockkeeperError('bad-location', `The path of ${place} has a line break. Rename the folder.`);
  const commonDirectory = resolve(await realNativePath(git.repository), common);
  return { root: await realNativePath(resolve(root)), gitDirectory, commonDirectory };
}

async function readBranch(gitDirectory: string, git: InTree): Promise<string | undefined> {
  const head = (await readLocalFile(join(gitDirectory, 'HEAD'), limits.recordBytes)).toString();
  // With reftable, the file is only a placeholder.
  const name = head.includes('/.invalid') ? (await tryGit(['symbolic-ref', '--quiet', 'HEAD'], git)).output : head;
  return /refs\/heads\/(.+)/.exec(name)?.[1];
}

async function readLfsConfig(git: InTree): Promise<Config> {
  const file = join(git.repository, '.lfsconfig');
  const bytes = (await ifPresent(readLocalFile(file, limits.configurationBytes))) ?? (await storedLfsConfig(git));
  if (!bytes) return [];
  const parameters = ['config', '--null', '--no-includes', '--file', '-', '--list'];
  const result = await tryGit(parameters, { ...git, repository: undefined, input: decodeText(bytes) });
  if (result.status !== 0) throw gitFailed(file, result);
  return parseLfsConfig(result.output);
}

/** From the index, else from HEAD. */
async function storedLfsConfig(git: InTree): Promise<Buffer | undefined> {
  const input = ':.lfsconfig\nHEAD:.lfsconfig\n';
  const output = await askGit(['cat-file', '--batch'], { ...git, input, encoding: 'latin1' });
  const header = /^[0-9a-f]+ blob (\d+)\n/m.exec(output);
  if (!header) return undefined;
  const start = header.index + header[0].length;
  return Buffer.from(output.slice(start, start + Number(header[1])), 'latin1');
}

async function hasLockableFiles(commonDirectory: string, git: InTree): Promise<boolean> {
  const anySays = async (files: readonly string[]): Promise<boolean> =>
    (await mapBounded(files, 8, async (file) => LOCKABLE.test(decodeText(await readIfAble(file))))).includes(true);
  if (await anySays([join(git.repository, '.gitattributes'), join(commonDirectory, 'info', 'attributes')])) return true;
  // Only the index is read: looking for untracked ones would walk the whole tree.
  const nested = (await askGit(['ls-files', '-z', '--', '*/.gitattributes'], git)).split('\0').filter(Boolean);
  return anySays(nested.slice(0, limits.namedPlaces).map((path) => join(git.repository, path)));
}

/** git-lfs files each lock under its id too, with this prefix. */
async function hasCachedLocks(storage: string): Promise<boolean> {
  return (await readIfAble(join(storage, 'lockcache.db'), limits.replyBytes)).includes('*id*://');
}

function readIfAble(file: string, maxBytes: number = limits.configurationBytes): Promise<Buffer> {
  return readLocalFile(file, maxBytes).catch(() => Buffer.alloc(0));
}
