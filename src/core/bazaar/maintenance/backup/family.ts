/** The control directories that belong together: a shared repository's, and those of its branches. */
import type { Problem } from '../../../locks/lock';
import { findBelow } from '../../../locks/walk';
import { LockkeeperError } from '../../../support/errors';
import { displayUrl } from '../../../support/location';
import type { Transport } from '../../../transport/transport';
import { CONTROL } from '../../control-directory';
import type { Context } from './context';
import { isCopyOfControl } from './names';

export interface Members {
  /** From the repository's folder, sorted. */
  readonly paths: readonly string[];
  /** Those below it that have a repository of their own. */
  readonly independent: readonly string[];
  /** The folders that are closed to us, too deep, or named in another encoding. */
  readonly unread: readonly string[];
}

export const noMembers: Members = { paths: [], independent: [], unread: [] };

export const isShared = (control: Transport): Promise<boolean> => control.has('repository/shared-storage');

export const hasRepository = (control: Transport): Promise<boolean> =>
  control.has(control.listable ? 'repository' : 'repository/format');

export async function sharedAbove(root: Transport): Promise<Transport | undefined> {
  let above = root.parent();
  while (above && !(await isShared(above.clone(CONTROL)))) above = above.parent();
  return above;
}

/** It reads no file, so damage cannot hide a branch. */
export async function findMembers({ provider }: Context, root: Transport): Promise<Members> {
  const [paths, independent, shared]: [string[], string[], string[]] = [[], [], []];
  const problems: Problem[] = [];
  await findBelow([provider], root, {
    onProblem: (problem) => problems.push(problem),
    onFound: async ({ directory, scope }) => {
      const path = directory.path.slice(root.path.length).replace(/^\//, '');
      if (scope === 'config' || path === '' || path.split('/').some(isCopyOfControl)) return;
      const control = directory.clone(CONTROL);
      if (!(await hasRepository(control))) return void paths.push(path);
      independent.push(path);
      if (await isShared(control)) shared.push(path);
    },
  });
  const failure = problems.find(({ code }) => !['permission-denied', 'not-found', 'too-large'].includes(code));
  if (failure) throw new LockkeeperError(failure.code, failure.message);
  const isOurs = (path: string): boolean => !shared.some((other) => path.startsWith(`${other}/`));
  return {
    paths: paths.filter(isOurs).sort(),
    independent: independent.filter(isOurs).sort(),
    unread: problems.map(({ location }) => displayUrl(location)).sort(),
  };
}

/** The folders from `root` down to `path`, without the first. */
export function foldersTo(root: Transport, path: string): Transport[] {
  return path.split('/').map((_, end, parts) => root.clone(parts.slice(0, end + 1).join('/')));
}
