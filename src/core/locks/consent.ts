import { LockkeeperError } from '../support/errors';
import { formatHost, formatUrl, type Location } from '../support/location';

/** Whether a server that a repository's files name may be contacted. */
export type MayContact = (url: string) => boolean;

export function consentRequired(location: Location): LockkeeperError {
  const server = formatHost(location) || formatUrl(location);
  return new LockkeeperError(
    'consent-required',
    `A repository's files name ${server}, which has not been contacted. Allow that server to see the locks there.`,
  );
}

/** A link may lead to this machine, stay with the same account on the same server, or go where it is allowed. */
export function mayFollow(from: Location, to: Location, mayContact: MayContact | undefined): boolean {
  const stays = (['scheme', 'user', 'host', 'port'] as const).every((part) => from[part] === to[part]);
  return (to.scheme === 'file' && to.host === '') || stays || mayContact?.(formatUrl(to)) !== false;
}

export function requireConsent(from: Location, to: Location, mayContact: MayContact | undefined): void {
  if (!mayFollow(from, to, mayContact)) throw consentRequired(to);
}
