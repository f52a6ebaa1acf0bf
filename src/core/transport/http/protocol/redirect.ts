/** Where a redirect may lead: to the same file in another place, and never to a weaker protocol. */
import { LockkeeperError } from '../../../support/errors';
import { formatUrl, parseLocation, unescapeUrl } from '../../../support/location';
import { printable } from '../../../support/safe-text';
import { originOf, OtherPage, type HttpLocation, type Reply } from './message';

export interface Address {
  readonly location: HttpLocation;
  /** The escaped path, with any query that a redirect gave. */
  readonly target: string;
}

export function isRedirect({ status, headers }: Reply): boolean {
  return [301, 302, 303, 307, 308].includes(status) && headers.location !== undefined;
}

/** Gives `directory` for a redirect that only adds a slash. `start` is the location that was first asked for. */
export function followRedirect(
  start: HttpLocation,
  from: Address,
  method: string,
  reply: Reply,
): Address | 'directory' {
  const refuse = (what: string): LockkeeperError =>
    new LockkeeperError('protocol', `${formatUrl(from.location)} redirects to ${what}`);
  const reference = (reply.headers.location ?? '').replace(
    /[\x80-\xff]/g,
    (byte) => `%${byte.charCodeAt(0).toString(16)}`,
  );
  const base = originOf(from.location) + from.target;
  const url = URL.canParse(reference, base) ? new URL(reference, base) : undefined;
  if (!url || !['http:', 'https:'].includes(url.protocol))
    throw refuse('something that is not an http or https URL. Check the location.');
  // Without the query, which often holds a session's secret.
  const shown = printable(url.origin + url.pathname, 200);
  const path = unescapeUrl(url.pathname);
  const isRead = method === 'GET' || method === 'HEAD';
  if (isRead && path === `${from.location.path}/`) return 'directory';
  if (from.location.scheme === 'https' && url.protocol === 'http:')
    throw refuse(`${shown}, which is not encrypted. Name that URL yourself if you trust it.`);
  // 303 says that the request was carried out, so it must not be sent again.
  if (!path.endsWith(tailOf(start.path)) || (!isRead && reply.status === 303)) {
    throw new OtherPage(
      `${formatUrl(from.location)} redirects to ${shown}, which is another page. It may be a login page, which Lockkeeper cannot fill in. Check the URL, or use sftp:// or bzr+ssh://.`,
    );
  }
  const { scheme, host, port } = parseLocation(url.origin);
  const moved = { ...start, scheme, host, port, path, user: undefined, password: undefined };
  const own = start.redirectedFrom ?? start;
  const location = originOf(moved) === originOf(own) ? { ...own, path } : { ...moved, redirectedFrom: own };
  return { location, target: url.pathname + url.search };
}

/** The part of a path that moving a branch leaves as it is. */
function tailOf(path: string): string {
  const control = path.lastIndexOf('/.bzr/');
  return path.slice(control < 0 ? path.lastIndexOf('/') : control);
}
