/** Finds what a server leaves out of its listings and still serves. One that hides dotted names hides every repository. */
import { posix } from 'node:path';
import { LockkeeperError } from '../../support/errors';
import type { DirectoryContents } from './listing';
import { isDone, isTemporary, reasonOf, TemporaryFailure, type Reply } from './replies';
import type { Session } from './session';

/** Each with a file that it always has. */
const MARKERS = new Map([
  ['.bzr', 'branch-format'],
  ['.git', 'HEAD'],
  ['.hg', 'requires'],
]);

export function isInControlDirectory(path: string): boolean {
  return path.split('/').some((name) => MARKERS.has(name));
}

/** One that may not be entered counts, so that reading it fails aloud. */
export async function hiddenControlDirectories(
  session: Session,
  path: string,
  listing: DirectoryContents,
): Promise<string[]> {
  if (listing.showsHidden || isInControlDirectory(path)) return [];
  const names = [...MARKERS.keys()].filter((name) => !listing.entries.some((entry) => entry.name === name));
  const paths = names.map((name) => posix.join(path, name));
  const replies = await askAll(session, 'CWD', paths);
  return names.filter((_, index) => {
    const [reply, asked = ''] = [replies[index], paths[index]];
    return reply && (isDone(reply) || /permission denied/i.test(reply.message.replaceAll(asked, '')));
  });
}

/** Nobody could guess all the names in a control directory, so one whose files are hidden cannot be read. */
export async function refuseHiddenContents(
  session: Session,
  path: string,
  { entries }: DirectoryContents,
): Promise<void> {
  const marker = MARKERS.get(posix.basename(path));
  if (marker === undefined || entries.some(({ name }) => name === marker)) return;
  if (!(await askAll(session, 'SIZE', [posix.join(path, marker)])).some(isDone)) return;
  throw new LockkeeperError(
    'permission-denied',
    `${session.control.server} hides the files in ${path} from its listings. Have it show them, or use sftp://.`,
  );
}

async function askAll({ control, traits }: Session, verb: string, paths: readonly string[]): Promise<Reply[]> {
  const replies: Reply[] = [];
  if (traits.pipelines) replies.push(...(await control.requestAll(paths.map((path) => `${verb} ${path}`))));
  else for (const path of paths) replies.push(await control.request(`${verb} ${path}`));
  const busy = replies.find((reply, index) => isTemporary(reply) && !reasonOf(reply, paths[index] ?? ''));
  if (busy) throw new TemporaryFailure(control.server, busy);
  return replies;
}
