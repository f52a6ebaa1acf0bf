import { posix } from 'node:path';
import { LockkeeperError } from '../errors';
import type { BreakResult, LockEvent } from '../locks/lock';
import { breakLockFile } from '../locks/lock-file';
import type { Layout, Provider } from '../locks/provider';
import type { Emitter } from '../support/emitter';
import type { Entry } from '../transport/backend';
import { displayUrl } from '../transport/location';
import type { Transport } from '../transport/transport';
import { CONTROL, homeOf, isGitDirectory, isOffered, looksLikeGitDirectory, openGitDirectory } from './git-directory';
import { GC_PID, placeOf } from './lock-places';
import { readLocks, recordedHolder } from './read-locks';
import { RefWalker } from './ref-walker';
import { SCOPE, surveySite } from './survey';

/** A site is a work tree or a git directory. One site reads all of a repository's locks, and the others link to it. */
export class GitProvider implements Provider {
  readonly system = 'git';
  readonly controlName = CONTROL;
  private readonly walker = new RefWalker();

  constructor(private readonly events: Emitter<LockEvent>) {}

  async probe(directory: Transport): Promise<string | undefined> {
    if (!isOffered(directory)) return undefined;
    return (await Promise.all([directory.has(CONTROL), isGitDirectory(directory)])).includes(true) ? SCOPE : undefined;
  }

  recognise(entries: readonly Entry[]): { scope: string; sealed?: boolean } | undefined {
    if (entries.some(({ name }) => name === CONTROL)) return { scope: SCOPE };
    return looksLikeGitDirectory(entries) ? { scope: SCOPE, sealed: true } : undefined;
  }

  async survey(directory: Transport): Promise<Layout> {
    if (!isOffered(directory)) {
      const { scheme } = directory.location;
      throw new LockkeeperError(
        'unsupported',
        `${directory.url} is a Git repository, whose locks are not read over ${scheme}://. Use sftp:// or a local path.`,
      );
    }
    const survey = await surveySite(directory);
    return {
      repository: survey.repository,
      links: survey.links,
      suggestions: [],
      problems: survey.problems,
      osLockFiles: [],
      watchTargets: () => survey.watched,
      readLocks: (pass, report) => readLocks(survey, this.walker, pass, report),
    };
  }

  siteOfLock(path: string): { path: string; scope: string } | undefined {
    const [nearest] = splitsOf(path);
    return nearest && { path: nearest.directory, scope: SCOPE };
  }

  async locateLock(target: Transport): Promise<{ directory: Transport; url: string } | undefined> {
    const found = await findGitDirectory(target);
    if (!found) return undefined;
    const own = target.capabilities.local ? await found.directory.canonical() : found.directory;
    return { directory: homeOf(await openGitDirectory(own)), url: own.urlOf(found.path) };
  }

  async breakLock(target: Transport, fingerprint: string): Promise<BreakResult> {
    const found = await findGitDirectory(target);
    if (!found || (await passesLink(found.directory, found.path))) {
      throw new LockkeeperError(
        'unsupported',
        `${displayUrl(target.url)} is not a lock in a git directory, so it cannot be broken.`,
      );
    }
    return breakLockFile(target, fingerprint, {
      withContent: found.path === GC_PID,
      holderOf: (file) => recordedHolder(target, file),
      onEvent: (event) => this.events.emit(event),
    });
  }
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
    .filter((split) => placeOf(split.path))
    .reverse();
}

async function findGitDirectory(target: Transport): Promise<{ directory: Transport; path: string } | undefined> {
  if (!isOffered(target)) return undefined;
  const splits = splitsOf(target.path).map(({ directory, path }) => ({
    directory: target.onSameServer(directory),
    path,
  }));
  const verdicts = await Promise.all(splits.map(({ directory }) => isGitDirectory(directory)));
  // Branches called HEAD and commondir can make a folder of refs look like a git directory. The outer one is real.
  return splits[verdicts.lastIndexOf(true)];
}

/** A link among the refs could lead to anybody's `yarn.lock`. */
async function passesLink(directory: Transport, path: string): Promise<boolean> {
  for (let folder = posix.dirname(path); folder !== '.'; folder = posix.dirname(folder)) {
    if ((await directory.statIfPresent(folder))?.kind === 'link') return true;
  }
  return false;
}
