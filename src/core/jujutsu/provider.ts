import type { Checking } from '../checks/checker';
import { posix } from 'node:path';
import type { BreakResult, Lock, Problem } from '../locks/lock';
import { isDiskOrSftp } from '../locks/lock-file';
import { damaged, readPointer, resolvePath } from '../locks/pointer-file';
import { problemAt } from '../locks/problem';
import type { Layout, Link, Provider } from '../locks/provider';
import type { CheckReport } from '../checks/report';
import type { Programs } from '../machine/programs';
import { OS_LOCK_UNBREAKABLE } from '../machine/os-locks';
import { LockkeeperError } from '../support/errors';
import { displayUrl } from '../support/location';
import type { Entry } from '../transport/backend';
import type { Transport } from '../transport/transport';
import { jujutsuHabits } from './habits';
import { CONTROL, REPOSITORY, repositoryLocks, workingCopyLock } from './lock-places';
import { readLock } from './read-lock';

const SCOPE = 'all';

/** A site is a workspace. Its locks are its working copy's, its repository's, and those of the Git store beneath. */
export class JujutsuProvider implements Provider, Checking {
  readonly system = 'jujutsu';
  readonly controlName = CONTROL;
  readonly habits = jujutsuHabits;

  constructor(private readonly programs: Programs) {}

  async probe(directory: Transport): Promise<string | undefined> {
    if (!isDiskOrSftp(directory)) return undefined;
    return (await directory.statIfPresent(CONTROL))?.kind === 'directory' ? SCOPE : undefined;
  }

  recognise(entries: readonly Entry[]): { scope: string } | undefined {
    return entries.some(({ name, kind }) => name === CONTROL && kind === 'directory') ? { scope: SCOPE } : undefined;
  }

  async survey(root: Transport): Promise<Layout> {
    const problems: Problem[] = [];
    const fail = (error: unknown): undefined => void problems.push(problemAt(root.urlOf(REPOSITORY), error));
    const main = await mainWorkspace(root).catch(fail);
    const links = (main && (await gitStore(main).catch(fail))) ?? [];
    const repository = (main ?? root).url;
    const places = [
      { base: root, place: workingCopyLock },
      ...(main ? repositoryLocks.map((place) => ({ base: main, place })) : []),
    ];
    return {
      repository,
      links,
      suggestions: [],
      problems,
      osLockFiles: root.capabilities.local ? places.map(({ base, place }) => base.urlOf(place.path)) : [],
      watchTargets: () => [
        { url: root.urlOf(CONTROL) },
        ...places.map(({ base, place: { path } }) => ({
          url: base.urlOf(posix.dirname(path)),
          names: [posix.basename(path)],
        })),
      ],
      readLocks: async ({ call }, report) => {
        const reads = places.map(({ base, place }): Promise<Lock | undefined> =>
          readLock(base.withCall(call), repository, place).catch(
            (error: unknown) => void report(problemAt(base.urlOf(place.path), error)),
          ),
        );
        return (await Promise.all(reads)).filter((lock) => lock !== undefined);
      },
    };
  }

  siteOfLock(path: string): { path: string; scope: string } | undefined {
    const place = [workingCopyLock, ...repositoryLocks].find((each) => path.endsWith(`/${each.path}`));
    return place && { path: path.slice(0, -place.path.length - 1) || '/', scope: SCOPE };
  }

  breakLock(target: Transport): Promise<BreakResult> {
    const message = `${displayUrl(target.url)} cannot be broken. ${OS_LOCK_UNBREAKABLE}`;
    return Promise.reject(new LockkeeperError('unsupported', message));
  }

  async check(root: Transport): Promise<CheckReport> {
    const main = await mainWorkspace(root).catch(() => root);
    return (await import('./check')).checkJujutsu(root, main, this.programs);
  }
}

/** The workspace that stores the repository. */
async function mainWorkspace(root: Transport): Promise<Transport> {
  const pointer = root.clone(REPOSITORY);
  const kind = (await pointer.statIfPresent(''))?.kind;
  if (kind === 'directory') return root;
  const reference = kind === 'link' ? await pointer.readLink('') : await readPointer(pointer);
  const store = reference ? await resolvePath(root.clone(CONTROL), reference, pointer) : undefined;
  const main = store?.path.endsWith(`/${REPOSITORY}`) && (await store.has('store')) && store.parent()?.parent();
  if (main) return main;
  throw damaged(
    pointer,
    "does not lead to a jj repository, so that one's locks were not read. If it has moved, correct the path in this file.",
  );
}

async function gitStore(main: Transport): Promise<Link[]> {
  const store = main.clone(`${REPOSITORY}/store`);
  const pointer = store.clone('git_target');
  const reference = await readPointer(pointer);
  if (!reference) return [];
  const directory = await resolvePath(store, reference, pointer);
  const site = (posix.basename(directory.path) === '.git' ? directory.parent() : undefined) ?? directory;
  return [{ system: 'git', location: site.location, scope: SCOPE }];
}
