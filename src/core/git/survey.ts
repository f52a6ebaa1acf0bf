/** Finds a repository's git directories, their work trees, and its submodules. */
import { posix } from 'node:path';
import type { Problem } from '../locks/lock';
import { damaged, readPointer, resolvePath } from '../locks/pointer-file';
import { problemAt } from '../locks/problem';
import type { Link, WatchTarget } from '../locks/provider';
import { concurrencyFor } from '../locks/walk';
import { withoutTrailing } from '../support/text';
import { ifPresent } from '../support/errors';
import { limits } from '../support/limits';
import { pathError, pathTooLong, tooManyPlaces } from '../support/path-errors';
import { WorkQueue } from '../support/work-queue';
import type { Entry } from '../transport/backend';
import type { Transport } from '../transport/transport';
import { configValues } from './layout/config';
import { CONTROL, gitDirectoryOf, homeOf, looksLikeGitDirectory } from './layout/git-directory';
import { MODULES_LOCK, OBJECT_LOCKS, QUEUE_FOLDER, REF_FOLDERS } from './layout/lock-places';
import { followPart, linksIn } from './linked-parts';
import { toolFoldersIn } from './tool-index';

export const SCOPE = 'all';
/** Starts the scope of the parts that another git directory borrows, as in `only:config:refs`. No ref has a colon. */
const ONLY = 'only';
/** Starts the scope that also reads one file, which the search for locks may not reach. */
const NAMED = 'named\0';

export const scopeNaming = (directory: Transport, path: string): string => `${NAMED}${directory.path}\0${path}`;

/** A git directory whose locks a site reads. */
export interface Store {
  readonly directory: Transport;
  /** Absent where the repository is bare or the work tree was removed. */
  readonly workTree: Transport | undefined;
  /** Its folders that are links, and whose locks are read through them. */
  readonly moved: readonly string[];
  readonly toolFolders: readonly string[];
  /** Only then is its work tree looked at for a lock. */
  hasSubmodules: boolean;
}

export interface Survey {
  readonly repository: string;
  /** The site's own git directory. */
  readonly own: Transport;
  /** The repository's main git directory. */
  readonly common: Transport;
  /** Where present, only the locks of these files and folders count. */
  readonly parts: readonly string[] | undefined;
  /** A file that was asked for by its path from a git directory. */
  readonly named: { readonly directory?: string; readonly path?: string };
  readonly stores: Store[];
  readonly links: Link[];
  readonly problems: Problem[];
  readonly watched: WatchTarget[];
  queue?: string;
}

const NOT_REFS =
  "is a link to a folder that does not look like Git's refs, so no lock was looked for there. Check where it leads.";
const OBJECT_FOLDERS = [...new Set([...OBJECT_LOCKS.keys()].map((path) => posix.dirname(path)))];

export async function surveySite(site: Transport, scope: string): Promise<Survey> {
  const git = await gitDirectoryOf(site);
  const home = homeOf(git);
  const commonHome = homeOf({ own: git.common, common: git.common });
  const mainTree = commonHome.url === git.common.url ? await configuredWorkTree(git.common) : commonHome;
  const [first, ...rest] = scope.split(':');
  const parts = first === ONLY ? rest : undefined;
  const repository = (mainTree ?? git.common).url;
  const [, namedIn, path] = scope.startsWith(NAMED) ? scope.split('\0') : [];
  const named = { directory: namedIn, path };
  const survey: Survey = {
    repository,
    own: git.own,
    common: git.common,
    parts,
    named,
    stores: [],
    links: [],
    problems: [],
    watched: [],
  };
  if (commonHome.url !== site.url) link(survey, commonHome);
  if (home.url !== site.url) {
    if (home.url !== commonHome.url) link(survey, home);
    return survey;
  }
  const isMain = git.own.url === git.common.url;
  const directory = home.url === commonHome.url ? git.common : git.own;
  await Promise.all([
    addStore(survey, directory, isMain ? mainTree : site),
    !parts && attempt(survey, directory.clone('worktrees'), (folder) => addLinkedWorkTrees(survey, folder)),
  ]);
  survey.watched.push(...['worktrees', ...OBJECT_FOLDERS].map((path) => ({ url: directory.urlOf(path) })));
  return survey;
}

async function addStore(survey: Survey, directory: Transport, workTree: Transport | undefined): Promise<void> {
  const moved: string[] = [];
  const toolFolders: string[] = [];
  const store = { directory, workTree, moved, toolFolders, hasSubmodules: false };
  survey.stores.push(store);
  survey.watched.push(...['', 'info', 'reftable'].map((path) => ({ url: directory.urlOf(path) })));
  const addFolders = async (): Promise<void> => {
    const entries = (await ifPresent(directory.list())) ?? [];
    if (directory.capabilities.local && entries.some(({ name }) => name === QUEUE_FOLDER))
      survey.queue = directory.urlOf(QUEUE_FOLDER);
    const links = await linksIn(directory, entries);
    if (links.length > 0) moved.push(...(await addLinkedParts(survey, directory, links)));
    const watched = REF_FOLDERS.filter((path) => !links.includes(path) || moved.includes(path));
    if (directory.capabilities.local)
      survey.watched.push(...watched.map((path) => ({ url: directory.urlOf(path), recursive: true })));
    if (!survey.parts) toolFolders.push(...(await toolFoldersIn(directory, entries)));
    survey.watched.push(...toolFolders.map((path) => ({ url: directory.urlOf(path) })));
    if (survey.parts || !entries.some(({ name }) => name === 'modules')) return;
    store.hasSubmodules = true;
    await attempt(
      survey,
      directory.clone('modules'),
      async (folder) => (await isDirectory(folder)) && linkModules(survey, folder),
    );
  };
  await Promise.all([
    attempt(survey, directory, addFolders),
    workTree &&
      !survey.parts &&
      attempt(survey, workTree.clone('.gitmodules'), async (file) => {
        if ((await file.statIfPresent(''))?.kind !== 'file') return;
        store.hasSubmodules = true;
        await linkEmbeddedModules(survey, workTree, file);
      }),
  ]);
  if (workTree && store.hasSubmodules) survey.watched.push({ url: workTree.url, names: [MODULES_LOCK] });
}

/** Links to the git directories that lend parts. Gives the parts that have only moved. */
async function addLinkedParts(survey: Survey, directory: Transport, links: readonly string[]): Promise<string[]> {
  if (links.length > limits.namedPlaces) throw tooManyPlaces(directory.shown());
  const moved: string[] = [];
  const lent = new Map<string, string[]>();
  for (const part of [...links].sort()) {
    await attempt(survey, directory.clone(part), async (place) => {
      const found = await followPart(directory, part);
      if (found.kind === 'moved') moved.push(part);
      else if (found.kind === 'borrowed') lent.set(found.lender.path, [...(lent.get(found.lender.path) ?? []), part]);
      else if (part === 'refs') throw damaged(place, NOT_REFS);
    });
  }
  for (const [path, parts] of lent) {
    const lender = directory.onSameServer(path);
    link(survey, homeOf({ own: lender, common: lender }), [ONLY, ...parts].join(':'));
  }
  return moved;
}

async function addLinkedWorkTrees(survey: Survey, folder: Transport): Promise<void> {
  if (!(await isDirectory(folder))) return;
  const add = async (directory: Transport): Promise<void> => {
    let workTree: Transport | undefined;
    await attempt(survey, directory.clone('gitdir'), async (file) => {
      const reference = await readPointer(file);
      const control = reference ? await resolvePath(directory, reference, file) : undefined;
      if (await control?.has('')) workTree = control?.parent();
    });
    await addStore(survey, directory, workTree);
  };
  const entries = (await ifPresent(folder.list())) ?? [];
  if (entries.length > limits.namedPlaces) throw tooManyPlaces(folder.shown());
  await Promise.all(entries.filter(({ kind }) => kind === 'directory').map(({ name }) => add(folder.clone(name))));
}

/** A submodule's name may hold slashes, so its git directory is at any depth. */
async function linkModules(survey: Survey, modules: Transport): Promise<void> {
  const queue = new WorkQueue(concurrencyFor(modules));
  let folders = 0;
  const visit = async (folder: Transport, depth: number): Promise<void> => {
    let children: Entry[] = [];
    await attempt(survey, folder, async () => {
      if (depth > limits.directoryDepth) throw pathError('too-large', folder.shown());
      const entries = (await ifPresent(folder.list())) ?? [];
      // One that has lost its HEAD is linked too: its survey says what is wrong, and its objects are not walked.
      const hasFiles = entries.some(({ name, kind }) => kind === 'file' && (name === 'HEAD' || name === 'config'));
      if (depth > 0 && (hasFiles || looksLikeGitDirectory(entries))) return link(survey, folder);
      survey.watched.push({ url: folder.url });
      children = entries.filter(({ kind }) => kind === 'directory');
    });
    if ((folders += children.length) > limits.namedPlaces) throw tooManyPlaces(modules.shown());
    for (const { name } of children) queue.add(() => visit(folder.clone(name), depth + 1));
  };
  queue.add(() => visit(modules, 0));
  await queue.drain();
}

/** A repository that was cloned first and added as a submodule later keeps its own `.git` directory. */
async function linkEmbeddedModules(survey: Survey, workTree: Transport, file: Transport): Promise<void> {
  const paths = configValues('submodule', 'path', (await readPointer(file, limits.configurationBytes)) ?? '');
  if (paths.length > limits.namedPlaces) throw tooManyPlaces(file.shown());
  if (paths.some((path) => path.length > limits.pathLength)) throw pathTooLong(file.shown());
  const trees = paths
    .filter((path) => !/^\/|(^|\/)\.\.?(\/|$)|[\0\\:]/.test(path))
    .map((path) => workTree.clone(withoutTrailing('/', path)));
  await Promise.all(
    trees.map((tree) =>
      attempt(survey, tree, async () => (await isDirectory(tree.clone(CONTROL))) && link(survey, tree)),
    ),
  );
}

/** A submodule's git directory names its work tree in `core.worktree`. */
async function configuredWorkTree(directory: Transport): Promise<Transport | undefined> {
  const file = directory.clone('config');
  const reference = configValues('core', 'worktree', (await readPointer(file, limits.configurationBytes)) ?? '').at(-1);
  const workTree = reference === undefined ? undefined : await resolvePath(directory, reference, file);
  return (await workTree?.has('')) ? workTree : undefined;
}

function link(survey: Survey, { location }: Transport, scope = SCOPE): void {
  survey.links.push({ location, scope });
}

async function isDirectory(place: Transport): Promise<boolean> {
  return (await place.statIfPresent(''))?.kind === 'directory';
}

async function attempt(survey: Survey, place: Transport, work: (place: Transport) => Promise<unknown>): Promise<void> {
  try {
    await work(place);
  } catch (error) {
    survey.problems.push(problemAt(place.url, error));
  }
}
