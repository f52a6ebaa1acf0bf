/** Works out which locks a Bazaar site has, and which other sites can block work in it. */
import type { Problem } from '../locks/lock';
import { problemAt } from '../locks/problem';
import type { Link, Suggestion, SurveyOptions } from '../locks/provider';
import { LockkeeperError } from '../support/errors';
import { displayUrl, formatUrl, resolveLocation, type Location } from '../support/location';
import type { Transport } from '../transport/transport';
import { branchFolder, ControlDirectory } from './control-directory';
import { requireKnownFormat, type Component } from './formats';
import { branchLock, configLock, controlLock, repositoryLock, treeLock, type LockPlace } from './lock-places';

export interface Survey {
  readonly places: LockPlace[];
  repository: string;
  readonly links: Link[];
  readonly suggestions: Suggestion[];
  readonly problems: Problem[];
}

/**
 * A scope is `all`, `branch` (one branch and its repository), `repository` or `config`.
 * The first two may end in `:NAME`, to choose a colocated branch.
 */
export function scopeOf(extent: 'all' | 'branch', branch: string | undefined): string {
  return branch ? `${extent}:${branch}` : extent;
}

export async function surveySite(root: Transport, scope: string, { follow, memo }: SurveyOptions): Promise<Survey> {
  const survey: Survey = { places: [], repository: root.url, links: [], suggestions: [], problems: [] };
  if (scope === 'config') return { ...survey, places: [configLock] };
  const colon = scope.indexOf(':');
  const [extent, name] = colon < 0 ? [scope] : [scope.slice(0, colon), scope.slice(colon + 1)];
  const control = await ControlDirectory.open(root);
  const { places } = survey;
  if (control.has('repository')) places.push(repositoryLock);
  if (extent === 'repository') return survey;

  const thorough = follow === 'always' || (control.has('tree') && root.capabilities.local);
  const noting = <T>(work: Promise<T>): Promise<T | void> =>
    work.catch((error) => void survey.problems.push(problemAt(root.url, error)));
  const hasBranch = name !== undefined || control.has('branch');
  if (extent === 'branch' && !hasBranch) throw noSuchBranch(root);
  const [colocated = [], repository, isReference] = await Promise.all([
    noting(control.colocatedBranches()),
    // Only a failure to find it is unknown, and a reference needs none.
    control.findRepository(memo).catch((error: unknown) => problemAt(root.url, error)),
    thorough && hasBranch ? noting(followBranch(control, name, survey)) : undefined,
    follow === 'always' ? noting(checkFormats(control)) : undefined,
  ]);
  if (name !== undefined && !colocated.includes(name)) throw noSuchBranch(root, name);

  if (extent === 'branch') places.push(branchLock(name));
  else {
    if (control.has('branch')) places.push(branchLock());
    places.push(...colocated.map(branchLock), controlLock);
    if (control.has('tree')) places.push(treeLock);
  }
  if (!repository || repository === root || (isReference && colocated.length === 0)) return survey;
  if ('code' in repository) {
    if (thorough) survey.problems.push(repository);
    return survey;
  }
  survey.repository = repository.url;
  if (thorough) survey.links.push({ location: repository.location, scope: 'repository' });
  return survey;
}

/** Adds what the branch's files name. Gives whether the branch is only a reference to another. */
async function followBranch(control: ControlDirectory, name: string | undefined, survey: Survey): Promise<boolean> {
  const { reference, master, push, parent } = await control.branchSettings(name);
  for (const [relation, target] of [
    ['push', push],
    ['parent', parent],
  ] as const) {
    try {
      if (target) survey.suggestions.push({ relation, url: formatUrl(resolveFrom(control.root, target)) });
    } catch {
      // A location that we could not open is not worth suggesting, and blocks nothing.
    }
  }
  const target = reference ?? master;
  if (target === undefined) return false;
  const location = resolveFrom(control.root, target);
  const isMaster = reference === undefined;
  survey.links.push({ location, scope: scopeOf('branch', location.branch), optional: isMaster, isMaster });
  return reference !== undefined;
}

/** A `file:` URL in a server's files means the server's disk, never ours. */
export function resolveFrom(root: Transport, target: string): Location {
  const base = root.location;
  const location = resolveLocation(base, target);
  if (location.scheme !== 'file' || base.scheme === 'file')
    return { ...location, readOnly: location.readOnly || base.readOnly };
  if (['sftp', 'bzr+ssh'].includes(base.scheme) && location.host === '')
    return { ...base, path: location.path, branch: location.branch };
  throw new LockkeeperError(
    'unsupported',
    `${root.url} refers to ${location.path} on its server's own disk. Name that branch by its URL.`,
  );
}

async function checkFormats(control: ControlDirectory): Promise<void> {
  for (const [component, format] of Object.entries(await control.formats())) {
    requireKnownFormat(component as Component, format, control.root.url);
  }
}

function noSuchBranch(root: Transport, name?: string): LockkeeperError {
  return new LockkeeperError(
    'not-found',
    `${displayUrl(root.urlOf(branchFolder(name)))} does not exist. Check the branch's location.`,
  );
}
