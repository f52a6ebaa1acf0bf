import type { Checking } from '../checks/checker';
import { posix } from 'node:path';
import type { BreakResult, LockEvent } from '../locks/lock';
import { breakLockFile, isDiskOrSftp } from '../locks/lock-file';
import type { Aftermath, Layout, LocatedLock, LockLocating, Provider, ScanHints, UserSite } from '../locks/provider';
import type { CheckOptions, CheckReport } from '../checks/report';
import type { Programs } from '../machine/programs';
import type { Emitter } from '../support/emitter';
import { LockkeeperError } from '../support/errors';
import { displayUrl } from '../support/location';
import type { Entry } from '../transport/backend';
import type { Transport } from '../transport/transport';
import { gitHabits } from './habits';
import { hasGitParts } from './check/repository';
import {
  CONTROL,
  gitDirectoryOf,
  homeOf,
  isGitDirectory,
  looksLikeGitDirectory,
  openGitDirectory,
} from './layout/git-directory';
import { GC_PID, mayBeLock, MODULES_LOCK, placeOf } from './layout/lock-places';
import { breakWithPidFile } from './layout/pid-file';
import { staysInRepository } from './linked-parts';
import { isQuiet } from './quiet-site';
import { recordedHolder } from './read-lock';
import { readLocks } from './read-locks';
import { RefWalker } from './ref-walker';
import { SCOPE, scopeNaming, surveySite } from './survey';
import { identify } from './tool-index';
import { findUserFiles, placesIn, USER_SCOPE, userSitesOf } from './user-files';
import { userLayout } from './user-layout';

/** A site is a work tree or a git directory. One site reads all of a repository's locks, and the others link to it. */
export class GitProvider implements Provider, Checking, LockLocating {
  readonly system = 'git';
  readonly controlName = CONTROL;
  readonly habits = gitHabits;
  readonly lockEnding = /\/(gc\.pid|packed-refs\.new)$/;
  private readonly walker = new RefWalker();

  constructor(
    private readonly programs: Programs,
    private readonly events: Emitter<LockEvent>,
  ) {}

  async probe(directory: Transport): Promise<string | undefined> {
    if (!isDiskOrSftp(directory)) return undefined;
    return (await Promise.all([directory.has(CONTROL), isGitDirectory(directory)])).includes(true) ? SCOPE : undefined;
  }

  recognise(entries: readonly Entry[]): { scope: string; sealed?: boolean } | undefined {
    if (entries.some(({ name }) => name === CONTROL)) return { scope: SCOPE };
    return looksLikeGitDirectory(entries) ? { scope: SCOPE, sealed: true } : undefined;
  }

  quietTest(isListing: boolean): ReturnType<ScanHints['quietTest']> {
    return Promise.resolve(isListing ? (_path, _scope, native) => (isQuiet(native) ? 'quiet' : undefined) : undefined);
  }

  async userSites(): Promise<UserSite[]> {
    return userSitesOf(await findUserFiles(this.programs.environment));
  }

  async survey(directory: Transport, scope: string): Promise<Layout> {
    if (scope === USER_SCOPE)
      return userLayout(directory, placesIn(directory, await findUserFiles(this.programs.environment)));
    if (!isDiskOrSftp(directory)) {
      const { scheme } = directory.location;
      throw new LockkeeperError(
        'unsupported',
        `${directory.url} is a Git repository, whose locks are not read over ${scheme}://. Use sftp:// or a local path.`,
      );
    }
    const survey = await surveySite(directory, scope);
    return {
      repository: survey.repository,
      links: survey.links,
      queue: survey.queue,
      suggestions: [],
      problems: survey.problems,
      osLockFiles: [],
      isOwn: ({ url }) =>
        url.startsWith(`${survey.own.url}/`) && !/^\/(worktrees|modules)\//.test(url.slice(survey.own.url.length)),
      watchTargets: () => survey.watched,
      readLocks: (pass, report) => readLocks(survey, this.walker, pass, report),
    };
  }

  siteOfLock(path: string): { path: string; scope: string } | undefined {
    const [nearest] = splitsOf(path);
    return nearest && { path: nearest.directory, scope: SCOPE };
  }

  async locateLock(target: Transport): Promise<LocatedLock | undefined> {
    const found = await findGitDirectory(target);
    if (!found) return this.locateOutside(target);
    // Refs that are borrowed through a link are listed under the name that they have where they are stored.
    const real = await inRealFolder(target);
    const stored = real.path === target.path ? undefined : await findGitDirectory(real);
    const { directory, path } = stored?.path === found.path ? stored : found;
    const own = target.capabilities.local ? await directory.canonical() : directory;
    const scope = placeOf(path) ? SCOPE : scopeNaming(own, path);
    return {
      directory: homeOf(await openGitDirectory((await ownerOfRecord(own)) ?? own)),
      scope,
      url: own.urlOf(path),
    };
  }

  async breakLock(target: Transport, fingerprint: string, aftermath: Aftermath): Promise<BreakResult> {
    const found = await findGitDirectory(target);
    if (!(found ? await staysInRepository(found.directory, found.path) : await this.locateOutside(target))) {
      throw new LockkeeperError(
        'unsupported',
        `${displayUrl(target.url)} is not a lock in a git directory or of your own Git files, so it cannot be broken.`,
      );
    }
    const indexLock = found?.path === 'index.lock' ? await target.statIfPresent('') : undefined;
    const result = await breakWithPidFile(target, () =>
      breakLockFile(target, fingerprint, {
        withContent: found?.path === GC_PID,
        holderOf: (file) => recordedHolder(target, file),
        onEvent: (event) => this.events.emit(event),
      }),
    );
    if (!found || result.outcome !== 'broken') return result;
    // A half-done checkout is told by the index's lock as it was, so that search takes the place of any other.
    if (indexLock || !aftermath.has(found.directory.url)) {
      aftermath.set(found.directory.url, async () =>
        (await import('./check/index')).adviceAfterBreak(found.directory.uncancellable(), this.programs, indexLock),
      );
    }
    return result;
  }

  async check(directory: Transport, options: CheckOptions): Promise<CheckReport> {
    return (await import('./check/index')).checkGit(directory, this.programs, options);
  }

  async isWreck(directory: Transport): Promise<boolean> {
    return isDiskOrSftp(directory) && hasGitParts(directory);
  }

  /** The locks that lie in no git directory: that of a work tree's `.gitmodules`, and those of the user's own files. */
  private async locateOutside(target: Transport): Promise<LocatedLock | undefined> {
    const real = await inRealFolder(target);
    const directory = real.parent();
    if (
      posix.basename(real.path) === MODULES_LOCK &&
      directory &&
      isDiskOrSftp(directory) &&
      (await directory.has(CONTROL))
    ) {
      const git = await gitDirectoryOf(directory);
      return { directory: homeOf(git), scope: scopeNaming(git.own, MODULES_LOCK), url: real.url };
    }
    if (!directory?.capabilities.local) return undefined;
    const isLock = placesIn(directory, await findUserFiles(this.programs.environment)).has(posix.basename(real.path));
    return isLock ? { directory, scope: USER_SCOPE, url: real.url } : undefined;
  }
}

async function inRealFolder(file: Transport): Promise<Transport> {
  const folder = file.capabilities.local ? await file.parent()?.canonical() : undefined;
  return folder?.clone(posix.basename(file.path)) ?? file;
}

/** The ways to read a path as a git directory and a lock in it, nearest first. A branch may be called `index` or `refs/x`. */
function splitsOf(path: string): { directory: string; path: string }[] {
  const segments = path.split('/');
  const splits = segments.map((_, index) => ({
    directory: segments.slice(0, index).join('/') || '/',
    path: segments.slice(index).join('/'),
  }));
  return splits
    .slice(1)
    .filter((split) => mayBeLock(split.path))
    .reverse();
}

/** The repository of a linked work tree's git directory, which `git worktree add` may have left half made. */
async function ownerOfRecord(directory: Transport): Promise<Transport | undefined> {
  const owner = /\/worktrees\/[^/]+$/.test(directory.path) ? directory.parent()?.parent() : undefined;
  return owner && (await isGitDirectory(owner)) ? owner : undefined;
}

async function findGitDirectory(target: Transport): Promise<{ directory: Transport; path: string } | undefined> {
  if (!isDiskOrSftp(target)) return undefined;
  const splits = splitsOf(target.path).map(({ directory, path }) => ({
    directory: target.onSameServer(directory),
    path,
  }));
  const among = async (some: typeof splits): Promise<typeof splits> => {
    const verdicts = await Promise.all(
      some.map(async ({ directory }) => (await isGitDirectory(directory)) || !!(await ownerOfRecord(directory))),
    );
    return some.filter((_, index) => verdicts[index]);
  };
  // Branches called HEAD and commondir can make a folder of refs look like a git directory. The outer one is real.
  const found = (await among(splits.filter(({ path }) => placeOf(path)))).at(-1) ?? (await among(splits))[0];
  return found && (await identify(found.directory, found.path)) && found;
}
