/** What a command was run on: rows of the view, files and folders, or whatever the person picks. */
import { basename, dirname, isAbsolute } from 'node:path';
import * as vscode from 'vscode';
import {
  isFolder,
  isInside,
  pathFrom,
  realName,
  realPath,
  type FileLock,
  type TreeLocks,
  type WatchedRepository,
} from '../../core/doors/file-locks';
import { groupBy, hasCode, LockkeeperError } from '../../core/doors/support';
import { inert } from '../ui/inert';
import { translate } from './aliases';
import { FileNode } from './nodes';
import { sortedBy } from './pages';
import { readAfresh, type Session } from './session';
import { activeFile } from './tabs';
import { heldText } from './wording';

const { l10n } = vscode;

export interface Place {
  readonly repository: WatchedRepository;
  /** A real path. */
  readonly file: string;
  readonly isFolder: boolean;
}

/** Locks of one repository, and the fresh list by which to judge them. */
export interface Chosen {
  readonly repository: WatchedRepository;
  readonly listed: TreeLocks;
  readonly locks: readonly FileLock[];
}

/** A list passes the selection second. A tab's menu passes something else there. */
const argumentsOf = (argument: unknown, selection: unknown): unknown[] =>
  Array.isArray(selection) && selection.length > 0 ? selection : [argument].flat();

export const rowsOf = (argument: unknown, selection: unknown): FileNode[] =>
  argumentsOf(argument, selection).filter((given) => given instanceof FileNode);

export function filesOf(argument: unknown, selection: unknown): string[] {
  return argumentsOf(argument, selection).flatMap((given) => {
    if (given instanceof vscode.Uri && given.scheme === 'file') return given.fsPath;
    if (typeof given === 'string' && isAbsolute(given)) return given;
    if (typeof given !== 'string' && !(given instanceof vscode.Uri)) return [];
    throw new LockkeeperError(
      'bad-location',
      l10n.t('{0} is not a file on disk. Give a whole path in a work tree.', given.toString()),
    );
  });
}

/** Trust is given to a workspace, so an argument cannot have a program run in a repository that is no part of it. */
async function repositoryOf({ files }: Session, file: string): Promise<WatchedRepository> {
  const isNear = files.aliases.some(({ real }) => isInside(file, real));
  if (isNear || files.all.some(({ root }) => isInside(file, root))) return files.open(file);
  throw new LockkeeperError(
    'outside-base',
    l10n.t('{0} is not in a repository of this workspace. Open its folder first.', file),
  );
}

export async function placesOf(session: Session, given: readonly string[]): Promise<Place[]> {
  await session.files.ready;
  const byFolder = new Map<string, WatchedRepository>();
  const places: Place[] = [];
  for (const path of given) {
    const named = translate(session.files.aliases, path, 'real');
    const place = (await isFolder(named))
      ? { file: await realPath(named), isFolder: true }
      : { file: await realName(named), isFolder: false };
    const folder = place.isFolder ? place.file : dirname(place.file);
    const repository = byFolder.get(folder) ?? (await repositoryOf(session, folder));
    byFolder.set(folder, repository);
    places.push({ ...place, repository });
  }
  return places;
}

/** Those that a command with no target is about, as they are configured now. */
export async function repositoriesOf(session: Session, argument: unknown): Promise<WatchedRepository[]> {
  const { files } = session;
  await files.ready;
  const roots = (list: readonly WatchedRepository[]): string[] => list.map(({ root }) => root);
  const named = argument instanceof FileNode ? [argument.repository.root] : filesOf(argument, undefined);
  const choices = [named, roots(files.shown), roots(files.all), files.aliases.map(({ real }) => real)];
  const places = await placesOf(session, choices.find((paths) => paths.length > 0) ?? []);
  if (places.length === 0)
    throw new LockkeeperError(
      'no-repository',
      l10n.t('Open a folder that has a {0} repository.', session.keeper.fileLocks.word('name')),
    );
  return [...new Set(places.map(({ repository }) => repository))];
}

export async function pickMany<T extends vscode.QuickPickItem>(items: readonly T[], placeHolder: string): Promise<T[]> {
  const picked = await vscode.window.showQuickPick(items, { canPickMany: true, matchOnDescription: true, placeHolder });
  if (!picked?.length) throw new LockkeeperError('cancelled', l10n.t('Nothing was chosen.'));
  return picked;
}

type Test = (lock: FileLock) => boolean;

/** Every lock that passes the test, in each repository that the argument is about. */
export async function allLocks(session: Session, argument: unknown, test: Test): Promise<Chosen[]> {
  const [all, failures]: [Chosen[], unknown[]] = [[], []];
  for (const repository of await repositoriesOf(session, argument)) {
    try {
      const listed = await readAfresh(session, repository);
      all.push({ repository, listed, locks: listed.locks.filter(test) });
    } catch (error) {
      if (hasCode(error, 'cancelled')) throw error;
      failures.push(error);
    }
  }
  // One server's failure does not stop work on the others, but it must not end in "you have no locks".
  if (failures.length > 0 && all.every(({ locks }) => locks.length === 0)) throw failures[0];
  for (const failure of failures) session.messages.failure(failure);
  return all;
}

async function pickLocks(session: Session, test: Test, placeholder: string): Promise<Chosen[]> {
  const all = await allLocks(session, undefined, test);
  const items = all.flatMap(({ repository, locks }) =>
    sortedBy(locks, ({ path }) => path).map((lock) => ({
      label: inert(lock.path, 200),
      description: inert(all.length > 1 ? `${heldText(lock)} · ${basename(repository.root)}` : heldText(lock)),
      lock,
    })),
  );
  if (items.length === 0) return [];
  const picked = new Set((await pickMany(items, placeholder)).map(({ lock }) => lock));
  return all.map((chosen) => ({ ...chosen, locks: chosen.locks.filter((lock) => picked.has(lock)) }));
}

/** A row stands for the lock that it shows, even if its file has another by now. */
async function locksOfRows(session: Session, rows: readonly FileNode[], test: Test): Promise<Chosen[]> {
  const all: Chosen[] = [];
  for (const [repository, group] of groupBy(rows, (row) => row.repository)) {
    const locks = [...new Set(group.flatMap((row) => row.locks))].filter(test);
    if (locks.length > 0) all.push({ repository, listed: await readAfresh(session, repository), locks });
  }
  return all;
}

async function locksOfFiles(session: Session, files: readonly string[], test: Test): Promise<Chosen[]> {
  const all: Chosen[] = [];
  for (const [repository, places] of groupBy(await placesOf(session, files), (place) => place.repository)) {
    const listed = await readAfresh(session, repository);
    const parts: FileLock[][] = [];
    for (const place of places) {
      const path = pathFrom(repository.root, place.file);
      parts.push(place.isFolder ? (await listed.locksOfFolder(path)).filter(test) : await listed.locksOfFile(path));
    }
    all.push({ repository, listed, locks: [...new Set(parts.flat())] });
  }
  return all;
}

/** `test` narrows a folder, a row and the picker. A file that was named keeps its lock, so that it gets an answer. */
export function chooseLocks(
  session: Session,
  [argument, selection]: readonly [unknown, unknown],
  test: Test,
  placeholder: string,
): Promise<Chosen[]> {
  const [rows, files] = [rowsOf(argument, selection), filesOf(argument, selection)];
  if (rows.length > 0) return locksOfRows(session, rows, test);
  if (files.length > 0) return locksOfFiles(session, files, test);
  const active = activeFile();
  const entry = active && session.files.entryOf(active);
  if (entry && test(entry.lock)) return locksOfFiles(session, [active.fsPath], test);
  return pickLocks(session, test, placeholder);
}
