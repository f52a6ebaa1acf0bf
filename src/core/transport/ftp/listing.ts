/** Lists the current directory. No path is ever given to a listing command, where a server would read it as a pattern. */
import { LockkeeperError } from '../../support/errors';
import { limits } from '../../support/limits';
import { decodeName } from '../../support/name-bytes';
import { pathError } from '../../support/path-errors';
import { parseFacts, parseLong, parseName, type Listed } from './listing-formats';
import { flawOfListing, isTemporary, isUnknownCommand, quote, reasonOf, TemporaryFailure } from './replies';
import type { Session } from './session';

export interface DirectoryContents {
  /** Without `.` and `..`. */
  readonly entries: readonly Listed[];
  /** Names that start with a dot are known to be among them. */
  readonly showsHidden: boolean;
  /** The reply in which the server says that it left names out. */
  readonly cut?: string;
}

const COMMANDS = ['MLSD', 'LIST -a', 'LIST', 'NLST -a', 'NLST'];

/** Gives `undefined` if the server will not list it. */
export async function listCurrent(session: Session, path: string): Promise<DirectoryContents | undefined> {
  for (const command of COMMANDS.filter((each) => !session.lacks.has(each))) {
    const { succeeded, reply, data } = await session.data.download(command, limits.replyBytes);
    if (data.length > limits.replyBytes) throw pathError('too-large', path);
    const flaw = flawOfListing(reply, path);
    if (flaw === 'unread') return undefined;
    if (succeeded || flaw === 'cut') {
      const text = decodeName(data);
      const entries = await parseListing(command, flaw ? text.slice(0, text.lastIndexOf('\n') + 1) : text, path);
      if (entries) {
        return {
          entries: entries.filter(({ name }) => name !== '.' && name !== '..'),
          showsHidden: !flaw && showsHidden(session, command, entries),
          cut: flaw && quote(reply),
        };
      }
    } else if (isUnknownCommand(reply)) session.lacks.add(command);
    else if (reasonOf(reply, path) === 'permission-denied') return undefined;
    else if (!command.endsWith('-a') && /no files found/i.test(reply.message))
      return { entries: [], showsHidden: false };
    else if (isTemporary(reply) && !reasonOf(reply, path)) throw new TemporaryFailure(session.control.server, reply);
  }
  if (COMMANDS.some((command) => !session.lacks.has(command))) return undefined;
  throw new LockkeeperError(
    'unsupported',
    `${session.control.server} has no command that lists a directory. Use sftp://.`,
  );
}

/** A line that is not understood may be the lock, so it spoils the whole listing. */
async function parseListing(command: string, text: string, path: string): Promise<Listed[] | undefined> {
  const { parseList } = await import('basic-ftp');
  const isLong = command.startsWith('LIST');
  const lines = text.split(/\r?\n/, limits.listingEntries + 1);
  if (lines.length > limits.listingEntries || lines.some((line) => line.length > limits.pathLength))
    throw pathError('too-large', path);
  const entries: Listed[] = [];
  for (const line of lines) {
    if (line === '' || (isLong && /^total \S+$/.test(line))) continue;
    const entry = command === 'MLSD' ? parseFacts(line) : isLong ? parseLong(line, parseList) : parseName(line);
    if (!entry) return undefined;
    entries.push(entry);
  }
  return entries;
}

function showsHidden({ traits: { dottedNames } }: Session, command: string, entries: readonly Listed[]): boolean {
  if (dottedNames === 'some') return false;
  return command === 'MLSD' || entries.some(({ name }) => name.startsWith('.'));
}
