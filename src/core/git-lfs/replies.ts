/** Reads what a lock server says. Whatever is not clearly a list of locks is an error, never an empty list. */
import { setTimeout as delay } from 'node:timers/promises';
import type { FileLock } from '../file-locks/file-lock';
import { LockkeeperError, type ErrorCode } from '../support/errors';
import { limits } from '../support/limits';
import { printable } from '../support/safe-text';
import { forEachSliced } from '../support/scheduling';
import type { Reply } from '../transport/http/protocol/message';

export const SYSTEM = 'git-lfs';
/** How servers say that they have no such request. */
export const NOT_OFFERED = [404, 405, 410, 501];

type Fields = Readonly<Partial<Record<string, unknown>>>;

export interface Page {
  readonly locks: readonly FileLock[];
  readonly cursor: string | undefined;
}

export function fieldsOf(value: unknown): Fields | undefined {
  return typeof value === 'object' && value !== null && !Array.isArray(value) ? (value as Fields) : undefined;
}

export function parseObject(body: Buffer): Fields | undefined {
  try {
    return fieldsOf(JSON.parse(body.toString().replace(/^\uFEFF/, '')));
  } catch {
    return undefined;
  }
}

export async function parsePage(url: string, body: Buffer, isVerify: boolean): Promise<Page> {
  if (hasTooManyValues(body)) throw tooManyLocks(url);
  // Parsing cannot be sliced, so it gets a turn of the event loop to itself.
  await delay(0);
  const fields = parseObject(body);
  await delay(0);
  if (!fields) throw badReply(url, 'something that is not JSON, such as a login page');
  const lists: Record<string, boolean | null> = isVerify ? { ours: true, theirs: false } : { locks: null };
  if (!Object.keys(lists).some((name) => name in fields) || complains(fields))
    throw badReply(url, `no list of locks${reasonIn(fields)}`);
  const locks: FileLock[] = [];
  for (const [name, mine] of Object.entries(lists)) {
    // Servers in Go write an empty list as null.
    const entries = fields[name] ?? [];
    if (!Array.isArray(entries)) throw badReply(url, 'no list of locks');
    await forEachSliced(entries, (entry) => {
      const lock = parseLock(entry, mine);
      if (!lock) throw badReply(url, 'a lock that has no usable id or path');
      locks.push(lock);
    });
  }
  const cursor = textOf(fields.next_cursor ?? '');
  if (cursor === undefined) throw badReply(url, 'a cursor that cannot be used');
  return { locks, cursor: cursor || undefined };
}

/** The lock in the reply to a create or an unlock. */
export function lockIn({ body }: Reply, mine: boolean | null): FileLock | undefined {
  return parseLock(parseObject(body)?.lock, mine);
}

/** git-lfs takes a message for a failure, whatever the status. */
export function complains({ message, error, errors }: Fields = {}): boolean {
  return [message, error, errors].flat().some(Boolean);
}

function parseLock(value: unknown, mine: boolean | null): FileLock | undefined {
  const fields = fieldsOf(value);
  const id = textOf(fields?.id);
  const path = typeof fields?.path === 'string' ? textOf(fields.path) : undefined;
  if (!id || !path) return undefined;
  const time = typeof fields?.locked_at === 'string' ? Date.parse(fields.locked_at) : NaN;
  const since = time > 0 ? new Date(time).toISOString() : null;
  return { system: SYSTEM, path, id, owner: textOf(fieldsOf(fields?.owner)?.name) || null, since, mine };
}

/** A number that JSON has rounded would be another lock's id. */
function textOf(value: unknown): string | undefined {
  if (Number.isSafeInteger(value)) return String(value);
  return typeof value === 'string' && value.length <= limits.pathLength ? value : undefined;
}

/** Millions of empty objects fit in a reply, but not in memory. */
function hasTooManyValues(body: Buffer): boolean {
  let room = 10 * limits.fileLocks;
  for (const mark of Buffer.from('{[,'))
    for (let at = body.indexOf(mark); at >= 0 && room >= 0; at = body.indexOf(mark, at + 1)) room--;
  return room < 0;
}

export function badReply(url: string, what: string): LockkeeperError {
  return new LockkeeperError('protocol', `${url} answered with ${what}. Check that it is the repository's LFS server.`);
}

export function tooManyLocks(url: string): LockkeeperError {
  return new LockkeeperError(
    'too-large',
    `${url} sends more locks than can be read. Ask its administrator to check it.`,
  );
}

/** GitLab's and GitHub's 404 for what this login may not see points to their manual. An unknown address gets none. */
export function hidesRepository({ status, body }: Pick<Reply, 'status' | 'body'>): boolean {
  return status === 404 && typeof parseObject(body)?.documentation_url === 'string';
}

/** For a reply that is not a success. */
export function refusal(url: string, { status, body }: Pick<Reply, 'status' | 'body'>): LockkeeperError {
  const text = body.toString().trim();
  const reason = reasonIn(parseObject(body) ?? { message: text.startsWith('<') ? '' : text });
  const error = (code: ErrorCode, what: string, advice: string): LockkeeperError =>
    new LockkeeperError(code, `${url} ${what} (HTTP ${status}${reason}). ${advice}`);
  if (status === 401) return error('authentication-failed', 'refused the login', 'Check that it is still valid.');
  if (status === 403) return error('permission-denied', 'does not allow you this', 'Ask its administrator for access.');
  if (hidesRepository({ status, body }) || (status === 404 && /repository|project/i.test(reason)))
    return error(
      'not-found',
      'has no such repository, or hides it from you',
      "Check the remote's URL, your login, and that LFS is turned on there.",
    );
  if (NOT_OFFERED.includes(status))
    return error('unsupported', 'does not offer file locking', "If it should, check the remote's URL and your login.");
  if (status === 429) return error('unreachable', 'has had too many requests', 'Try again later.');
  return error('protocol', 'failed', 'Try again, or ask its administrator.');
}

function reasonIn({ message }: Fields): string {
  return typeof message === 'string' && message ? `: ${printable(message, 200)}` : '';
}
