/**
 * Finds out what is at a path. A bare 550 may mean absent or forbidden, so it proves nothing: a path is absent
 * if the server says so in words, if a listing of its directory lacks it, or if that directory is absent.
 */
import { posix } from 'node:path';
import { ifPresent } from '../../support/errors';
import { pathError } from '../../support/path-errors';
import type { Entry, Stat } from '../backend';
import { PartialListing } from '../partial-listing';
import { hiddenControlDirectories, isInControlDirectory, refuseHiddenContents } from './hidden-names';
import { listCurrent, type DirectoryContents } from './listing';
import { parseFacts } from './listing-formats';
import { isDone, isTemporary, isUnknownCommand, reasonOf, refuseIfFull, TemporaryFailure, type Reply } from './replies';
import type { Session } from './session';

const DIRECTORY: Stat = { kind: 'directory', size: 0 };

/** Sends a command that is safe to repeat. */
export async function ask(session: Session, verb: string, path: string): Promise<Reply> {
  const reply = await session.control.request(`${verb} ${path}`);
  if (reply.code >= 400) refuseIfFull(session.control.server, path, reply);
  if (isTemporary(reply) && !reasonOf(reply, path)) throw new TemporaryFailure(session.control.server, reply);
  return reply;
}

export async function stat(session: Session, path: string): Promise<Stat | undefined> {
  if (!session.lacks.has('MLST')) {
    const reply = await ask(session, 'MLST', path);
    const described = isDone(reply) ? parseFacts(reply.message.split('\n')[1]?.trimStart() ?? '')?.stat : undefined;
    if (described) return described;
    if (isUnknownCommand(reply)) session.lacks.add('MLST');
    else if (!isDone(reply) && reasonOf(reply, path) === 'not-found') return undefined;
    // ProFTPD describes a hidden name with no line at all, whether or not it exists.
    const hidden = isDone(reply) ? await probe(session, path) : undefined;
    if (hidden) return hidden;
  }
  return path === '/' ? DIRECTORY : statFromParent(session, path);
}

export async function list(session: Session, path: string): Promise<Entry[]> {
  const listing = await listingOf(session, path);
  await refuseHiddenContents(session, path, listing);
  const entries: Entry[] = listing.entries.map((entry) => ({ name: entry.name, kind: entry.stat?.kind }));
  for (const name of await hiddenControlDirectories(session, path, listing)) entries.push({ name, kind: 'directory' });
  if (listing.cut === undefined) return entries;
  const advice = "Raise the server's limit, name the repositories directly, or use sftp://.";
  throw new PartialListing(
    `${session.control.server} listed only part of ${path} (${listing.cut}), so locks may be missing. ${advice}`,
    entries.filter(({ name }) => name !== '' && !name.includes('/')),
  );
}

async function listingOf(session: Session, path: string): Promise<DirectoryContents> {
  await enter(session, path);
  const listing = await listCurrent(session, path);
  if (!listing) throw pathError('permission-denied', path);
  return listing;
}

async function enter(session: Session, path: string): Promise<void> {
  const reply = await ask(session, 'CWD', path);
  if (isDone(reply)) return;
  const reason = reasonOf(reply, path);
  if (reason === 'not-found' || reason === 'permission-denied') throw pathError(reason, path);
  const found = await stat(session, path);
  if (!found || found.kind === 'file' || found.kind === 'other') throw pathError('not-found', path);
  // It may have been made since the first try.
  if (!isDone(await ask(session, 'CWD', path))) throw pathError('permission-denied', path);
}

async function statFromParent(session: Session, path: string): Promise<Stat | undefined> {
  const { dir: parent, base: name } = posix.parse(path);
  let listing: DirectoryContents | undefined;
  try {
    if (!(await ifPresent(enter(session, parent).then(() => true)))) return undefined;
    listing = await listCurrent(session, parent);
  } catch (error) {
    // Some servers forbid a directory by a rule of their own, and allow what is below it.
    const found = session.closed ? undefined : await probe(session, path);
    if (found) return found;
    throw error;
  }
  // After a refused rename onto a directory, rclone lists the file under that name too, in either order.
  const named = listing?.entries.filter((each) => each.name === name) ?? [];
  const entry = named.find((each) => each.stat?.kind === 'directory') ?? named[0];
  if (entry?.stat) return entry.stat;
  const isWhole = listing !== undefined && listing.cut === undefined;
  if (!entry && listing && isWhole && (listing.showsHidden || (listing.entries.length > 0 && !name.startsWith('.'))))
    return undefined;
  const found = await probe(session, path);
  if (found) return found;
  if (!entry && listing?.cut !== undefined && reasonOf(await ask(session, 'CWD', path), path) === 'not-found')
    return undefined;
  if (entry ? await isStillListed(session, parent, name) : !isWhole && (await mayBeForbidden(session, path))) {
    throw pathError('permission-denied', path);
  }
  return undefined;
}

async function isStillListed(session: Session, parent: string, name: string): Promise<boolean> {
  return (await listingOf(session, parent)).entries.some((entry) => entry.name === name);
}

async function probe(session: Session, path: string): Promise<Stat | undefined> {
  if (isDone(await ask(session, 'CWD', path))) return DIRECTORY;
  const size = /^213 (\d+)/.exec((await ask(session, 'SIZE', path)).message)?.[1];
  return size === undefined ? undefined : { kind: 'file', size: Number(size) };
}

/** In a directory that can be entered but not listed, a name that is no file and cannot be entered. */
async function mayBeForbidden(session: Session, path: string): Promise<boolean> {
  // Where locks are kept, doubt is never absence. Above a branch it must be, or a private /home would hide the branch.
  const parent = posix.dirname(path);
  if (isInControlDirectory(parent) || parent.split('/').includes('lock')) return true;
  // The first half of a rename changes nothing, and is accepted for any name that exists.
  return (await ask(session, 'RNFR', path)).code === 350;
}
