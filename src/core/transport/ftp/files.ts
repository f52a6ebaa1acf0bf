/** Reads and changes on one session. After a refusal that gives no reason, a look at the path finds one. */
import { posix } from 'node:path';
import { LockkeeperError } from '../../support/errors';
import { pathError, type PathErrorCode } from '../../support/path-errors';
import type { Range, Stat } from '../backend';
import { cut, mergeRanges } from '../spans';
import type { Content } from './content';
import { ask, list, stat } from './lookup';
import {
  isDone,
  isTemporary,
  isUnknownCommand,
  quote,
  reasonOf,
  refusal,
  refuseIfFull,
  unknownOutcome,
  type Reply,
} from './replies';
import type { Session } from './session';

type Diagnosis = (found: Stat | undefined) => PathErrorCode | undefined | Promise<PathErrorCode | undefined>;

/** Reading through a gap this small costs less than another data connection. */
const MERGE_GAP_BYTES = 256 * 1024;

/** Gives more than `maxBytes` only if the file has more. */
export async function read(session: Session, path: string, maxBytes: number, offset = 0): Promise<Buffer> {
  for (let isLast = false; ; isLast = true) {
    const { succeeded, started, reply, data } = await session.data.download(`RETR ${path}`, maxBytes, offset);
    if (succeeded) return data;
    if (started) throw refusal(session.control.server, `to finish sending ${path}`, reply);
    const error = await explain(session, path, reply, (found) => {
      if (!found) return 'not-found';
      if (found.kind === 'directory' || found.kind === 'other') return 'not-a-file';
      return found.kind === 'file' && offset > 0 && offset >= found.size ? 'short-read' : undefined;
    });
    // The file may have been made between the refusal and the look.
    if (isLast || error.code !== 'permission-denied') throw error;
  }
}

export async function readRanges(
  path: string,
  ranges: readonly Range[],
  readSpan: (length: number, offset: number) => Promise<Buffer>,
): Promise<Buffer[]> {
  const parts = new Map<Range, Buffer>();
  for (const { start, end } of mergeRanges(ranges, { gap: MERGE_GAP_BYTES, maxLength: 16 * MERGE_GAP_BYTES })) {
    const data = await readSpan(end - start, start);
    if (data.length < end - start) throw pathError('short-read', path);
    for (const range of ranges) {
      const part = cut([{ offset: start, data }], range);
      if (part) parts.set(range, Buffer.from(part));
    }
  }
  return ranges.flatMap((range) => parts.get(range) ?? []);
}

export async function store(session: Session, verb: 'STOR' | 'APPE', path: string, data: Content): Promise<void> {
  if (verb === 'APPE' && session.traits.losesOnAppend)
    throw new LockkeeperError(
      'unsupported',
      `${session.control.server} cannot append to a file. Work on the server itself.`,
    );
  const { succeeded, started, reply } = await session.data.upload(`${verb} ${path}`, data);
  if (succeeded) return;
  if (started && verb === 'APPE') throw unknownOutcome(session.control.server, `appending to ${path}`, reply);
  refuseIfFull(session.control.server, path, reply);
  if (started) {
    // rclone opens the file only once the transfer has begun.
    if (reasonOf(reply, path) === 'not-found') throw pathError('not-found', path);
    if ((await stat(session, path))?.kind === 'directory') throw pathError('not-a-file', path);
    throw refusal(session.control.server, `to store ${path}`, reply);
  }
  throw await explain(session, path, reply, (found) =>
    found?.kind === 'directory' ? 'not-a-file' : missingParent(session, path),
  );
}

/** Many servers have no modes, or keep them from this user. The file is usable all the same. */
export async function setMode(session: Session, path: string, mode: number | undefined): Promise<void> {
  if (mode === undefined || session.lacks.has('SITE CHMOD')) return;
  const reply = await session.control.request(`SITE CHMOD ${mode.toString(8).padStart(3, '0')} ${path}`);
  if (isUnknownCommand(reply)) session.lacks.add('SITE CHMOD');
}

export async function makeDirectory(session: Session, path: string): Promise<void> {
  if (session.traits.mergesDirectories && (await stat(session, path))) throw pathError('already-exists', path);
  return change(session, 'MKD', path, (found) => (found ? 'already-exists' : missingParent(session, path)));
}

export function deleteFile(session: Session, path: string): Promise<void> {
  return change(session, 'DELE', path, (found) =>
    !found ? 'not-found' : found.kind === 'directory' ? 'not-a-file' : undefined,
  );
}

export function removeDirectory(session: Session, path: string): Promise<void> {
  return change(session, 'RMD', path, async (found) => {
    if (found?.kind !== 'directory') return 'not-found';
    return (await list(session, path)).length > 0 ? 'not-empty' : undefined;
  });
}

export async function rename(session: Session, from: string, to: string, mayReplace: boolean): Promise<void> {
  if (!mayReplace && (await stat(session, to))) throw pathError('already-exists', to);
  const source = await ask(session, 'RNFR', from);
  if (source.code !== 350) throw await explain(session, from, source, (found) => (found ? undefined : 'not-found'));
  const reply = await session.control.request(`RNTO ${to}`);
  if (isDone(reply)) return;
  refuseIfFull(session.control.server, to, reply);
  // Of the temporary failures, only 450 or a stated reason promises that nothing was done.
  if (isTemporary(reply) && reply.code !== 450 && !reasonOf(reply, to))
    throw unknownOutcome(session.control.server, `renaming ${from}`, reply);
  // ProFTPD says "not permitted" of a directory that is in the way.
  if (reasonOf(reply, to) === 'permission-denied' && (await stat(session, to))?.kind === 'directory')
    throw pathError(mayReplace ? 'not-a-file' : 'already-exists', to);
  const error = await explain(session, to, reply, async (found) => {
    if (found) return mayReplace ? (found.kind === 'directory' ? 'not-a-file' : undefined) : 'already-exists';
    return (await stat(session, from)) ? missingParent(session, to) : 'not-found';
  });
  throw error.code === 'not-empty' ? pathError('already-exists', to) : error;
}

async function change(session: Session, verb: string, path: string, diagnose: Diagnosis): Promise<void> {
  const reply = await ask(session, verb, path);
  if (!isDone(reply)) throw await explain(session, path, reply, diagnose);
}

async function missingParent(session: Session, path: string): Promise<PathErrorCode | undefined> {
  const parent = await stat(session, posix.dirname(path));
  return !parent || parent.kind === 'file' ? 'not-found' : undefined;
}

async function explain(session: Session, path: string, reply: Reply, diagnose: Diagnosis): Promise<LockkeeperError> {
  const { server } = session.control;
  const stated = reasonOf(reply, path);
  if (stated) return pathError(stated, path);
  if (![550, 551, 553, 554, 521].includes(reply.code)) return refusal(server, `a request for ${path}`, reply);
  const reason = await diagnose(await stat(session, path));
  if (reason) return pathError(reason, path);
  return new LockkeeperError(
    'permission-denied',
    `${server} refused a request for ${path} (${quote(reply)}). Check its owner and mode.`,
  );
}
