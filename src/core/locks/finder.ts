/** Finds the sites that contain a location, or that it names. */
import { LockkeeperError } from '../support/errors';
import { displayUrl } from '../support/location';
import { pathError } from '../support/path-errors';
import type { Transport } from '../transport/transport';
import type { Provider } from './provider';

export interface Found<P extends Provider = Provider> {
  readonly provider: P;
  readonly directory: Transport;
  readonly scope: string;
}

/** The sites in the nearest directory at or above `start` that has any. */
export async function findContaining<P extends Provider>(
  providers: readonly P[],
  start: Transport,
  branch?: string,
): Promise<Found<P>[]> {
  const probeAll = async (directory: Transport): Promise<Found<P>[]> => {
    const scopes = await Promise.all(providers.map((provider) => provider.probe(directory, branch)));
    return providers.flatMap((provider, index) =>
      scopes[index] ? [{ provider, directory, scope: scopes[index] }] : [],
    );
  };
  const here = await probeAll(start);
  if (here.length > 0) return here;
  if (start.capabilities.local && !(await start.has(''))) throw pathError('not-found', displayUrl(start.url));
  for (let directory = start.parent(); directory; directory = directory.parent()) {
    const found = await probeAll(directory);
    if (found.length === 0) continue;
    if (start.capabilities.local || (await isOnServer(start, found))) return found;
    throw pathError('not-found', displayUrl(start.url));
  }
  return [];
}

/** The sites of the user's own settings that `start` names, or that lie below it. They are not searched for. */
export async function findUserSites(providers: readonly Provider[], start: Transport, below = false): Promise<Found[]> {
  if (!start.capabilities.local) return [];
  const isMeant = (path: string): boolean =>
    path === start.path || (below && path.startsWith(start.path.replace(/\/?$/, '/')));
  const found = providers.map(async (provider) =>
    ((await provider.userSites?.()) ?? [])
      .filter(({ location, namedBy }) => location.host === start.location.host && namedBy?.some(isMeant))
      .map(({ location, scope }) => ({ provider, scope, directory: start.onSameServer(location.path) })),
  );
  return (await Promise.all(found)).flat();
}

/** A mistyped branch must not pass for the repository around it. */
async function isOnServer(place: Transport, around: readonly Found[]): Promise<boolean> {
  const mayBeUnstored = around.map(async ({ provider, directory }) => provider.hasUnstoredFiles?.(directory));
  return (await Promise.all([place.has(''), ...mayBeUnstored])).includes(true);
}

/** What to add where a place shows no repository. A server can deny one so well that nothing gives it away. */
export function hidingHint(scheme: string): string {
  return /^(s?ftp|ftps)$/.test(scheme)
    ? ' If there is one, the server hides its .bzr, .git or .hg (as ProFTPD does with IgnoreHidden): have it show them.'
    : '';
}

export function noRepositoryBelow({ url, location: { scheme } }: Transport): LockkeeperError {
  return new LockkeeperError(
    'no-repository',
    `${displayUrl(url)} shows no repository at all, so no lock was read. Check the location.${hidingHint(scheme)}`,
  );
}

export function noRepository({ url, location: { scheme } }: Transport): LockkeeperError {
  const others = ['file', 'sftp'].includes(scheme) ? '' : ' For Git and Mercurial, use sftp://.';
  return new LockkeeperError(
    'no-repository',
    `${displayUrl(url)} is not in a tree, branch or repository. Check the location, or name a repository below it.${others}${hidingHint(scheme)}`,
  );
}
