/** From a surveyed repository to its locks. */
import type { Lock, Problem } from '../locks/lock';
import { problemAt } from '../locks/problem';
import type { Pass } from '../locks/provider';
import { ifPresent } from '../support/errors';
import { mapBounded } from '../support/work-queue';
import type { Transport } from '../transport/transport';
import { FLAT_FOLDERS, mayBeLock, MODULES, MODULES_LOCK, OBJECT_LOCKS, REF_FOLDERS } from './layout/lock-places';
import { staysInRepository } from './linked-parts';
import { readLock } from './read-lock';
import type { RefWalker } from './ref-walker';
import type { Store, Survey } from './survey';
import { identify } from './tool-index';

type Report = (problem: Problem) => void;

export async function readLocks(survey: Survey, walker: RefWalker, pass: Pass, report: Report): Promise<Lock[]> {
  const find = async (store: Store): Promise<{ store: Store; path: string }[]> => {
    const paths = await candidatesIn(store.directory.withCall(pass.call), store, walker, report);
    const { directory, path: named } = survey.named;
    if (named && directory === store.directory.path && !paths.includes(named)) paths.push(named);
    if (store.hasSubmodules && !paths.includes(MODULES_LOCK)) paths.push(MODULES_LOCK);
    return paths.filter((path) => isInParts(path, survey)).map((path) => ({ store, path }));
  };
  const candidates = (await Promise.all(survey.stores.map(find))).flat();
  // A killed fetch may leave thousands.
  const locks = await mapBounded(candidates, 64, ({ store, path }): Promise<Lock | undefined> =>
    readStored(survey, store, path, pass).catch(
      (error: unknown) => void report(problemAt(store.directory.urlOf(path), error)),
    ),
  );
  return locks.filter((lock) => lock !== undefined).sort((left, right) => (left.url < right.url ? -1 : 1));
}

function isInParts(path: string, { parts }: Survey): boolean {
  return parts?.some((part) => path.startsWith(`${part}/`) || path.replace(/\.(lock|new)$/, '') === part) ?? true;
}

async function readStored(survey: Survey, store: Store, path: string, { call, memo }: Pass): Promise<Lock | undefined> {
  const own = store.directory.withCall(call);
  const tree = path === MODULES_LOCK ? store.workTree?.withCall(call) : undefined;
  const place = tree ? MODULES : await identify(own, path);
  const mayLeave = store.moved.length > 0 || path === survey.named.path;
  if (!place || (mayLeave && !(await staysInRepository(own, path)))) return undefined;
  return readLock(
    {
      target: (tree ?? own).clone(path),
      place,
      gitDirectory: { own, common: survey.common.withCall(call), path },
      root: (store.workTree ?? own).url,
      repository: survey.repository,
    },
    memo,
  );
}

async function candidatesIn(
  directory: Transport,
  { moved, toolFolders }: Store,
  walker: RefWalker,
  report: Report,
): Promise<string[]> {
  const list = async (folder: string): ReturnType<Transport['list']> => {
    try {
      return (await ifPresent(directory.list(folder))) ?? [];
    } catch (error) {
      report(problemAt(directory.urlOf(folder), error));
      return [];
    }
  };
  const entries = await list('');
  const pathsIn = async (folder: string): Promise<string[]> =>
    (await list(folder)).map(({ name }) => `${folder}/${name}`);
  const inFolder = async (folder: string): Promise<string[]> => {
    if (REF_FOLDERS.includes(folder)) return walker.locksIn(directory, folder, report);
    if (FLAT_FOLDERS.includes(folder)) return pathsIn(folder);
    return folder === 'objects' ? [...OBJECT_LOCKS.keys()] : [];
  };
  const below = await Promise.all([
    ...entries
      .filter(({ name, kind = 'directory' }) => kind === 'directory' || moved.includes(name))
      .map(({ name }) => inFolder(name)),
    ...toolFolders.map(pathsIn),
  ]);
  return [...entries.map(({ name }) => name), ...below.flat()].filter(mayBeLock);
}
