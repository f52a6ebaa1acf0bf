import { LockkeeperError } from '../errors';
import { formatHost, formatUrl, type Location } from '../transport/location';

/** Whether a server that a repository's files name may be contacted. */
export type MayContact = (url: string) => boolean;

export function consentRequired(location: Location): LockkeeperError {
  const server = formatHost(location) || formatUrl(location);
  return new LockkeeperError(
    'consent-required',
    `A repository's files name ${server}, which has not been contacted. Allow that server to see the locks there.`,
  );
}

/** Throws unless a link leads to this machine, stays with the same account on the same server, or is allowed. */
export function requireConsent(from: Location, to: Location, mayContact: MayContact | undefined): void {
  if (to.scheme === 'file' && to.host === '') return;
  const stays = (['scheme', 'user', 'host', 'port'] as const).every((part) => from[part] === to[part]);
  if (!stays && mayContact?.(formatUrl(to)) === false) throw consentRequired(to);
}
