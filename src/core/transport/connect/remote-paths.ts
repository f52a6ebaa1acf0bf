/** Paths that only the server can settle: those of Git's and Mercurial's URLs, and `..` above a home directory. */
import { LockkeeperError } from '../../support/errors';
import { normalisePath } from '../../support/local-paths';
import { formatUrl, type Location } from '../../support/location';
import type { Transport } from '../transport';

const SSH_SCHEME = /^(ssh|git\+ssh|ssh\+git)$/;

/** The files behind a URL of Git's or Mercurial's are read over SFTP. It contacts no server, so the path is Git's. */
export function overSftp(location: Location): Location {
  if (!SSH_SCHEME.test(location.scheme)) return location;
  const { user, path } = location;
  const ownHome = `/~${user}/`;
  return { ...location, scheme: 'sftp', path: path.startsWith(ownHome) ? `/~/${path.slice(ownHome.length)}` : path };
}

/** @param given The location as it was written, which `opened` is the first reading of. */
export async function settlePath(opened: Transport, given: Location): Promise<Transport> {
  const start = /^\/~\/\.\.(\/|$)/.test(opened.path) ? await aboveHome(opened) : opened;
  if (!SSH_SCHEME.test(given.scheme) || start.path === '/') return start;
  const [suffixed, inHome] = [start.onSameServer(`${start.path}.git`), start.onSameServer(`/~${start.path}`)];
  const mayBeInHome = given.scheme === 'ssh' && !start.path.startsWith('/~');
  const [isWorkTree, isBare, isSuffixed, isMercurial] = await Promise.all([
    start.has('.git'),
    start.has('HEAD'),
    suffixed.has(''),
    mayBeInHome && inHome.has('.hg'),
  ]);
  // Git adds ".git" to a name that is no repository.
  const git = isWorkTree || isBare ? start : isSuffixed ? suffixed : undefined;
  if (!isMercurial) return git ?? start;
  if (!git || (await git.canonical()).path === (await inHome.canonical()).path) return inHome;
  throw new LockkeeperError(
    'bad-location',
    `Git and Mercurial read ${formatUrl(given)} differently, and both repositories exist. Write ${git.url} or ${inHome.url}.`,
  );
}

async function aboveHome(opened: Transport): Promise<Transport> {
  const home = (await opened.onSameServer('/~').canonical()).path;
  if (home !== '/~') return opened.onSameServer(normalisePath(home + opened.path.slice('/~'.length)));
  throw new LockkeeperError(
    'bad-location',
    `${opened.url} leads above the home directory, and this server does not say where that is. Write the whole path.`,
  );
}
