import { existsSync } from 'node:fs';
import {
  describeClaim,
  describeLoss,
  TreeLocks,
  type FileListing,
  type FileLock,
} from '../../../core/doors/file-locks';
import { isUrl, refusedName } from '../../../core/doors/locations';
import { problemAt } from '../../../core/doors/locks';
import { LockkeeperError, plural, printable } from '../../../core/doors/support';
import { oneLocation } from '../../shell/arguments';
import { exitStatus, type Command } from '../../shell/command';
import { print, printJson, warn } from '../../shell/output';
import { consentOptions, Trees } from './trees';

/** One long path must not push every owner off the screen. */
const MAX_COLUMN = 60;

export const filesCommand: Command = {
  name: 'files',
  synopsis: '[--json] [LOCATION]',
  summary: "Show the files that people have locked on a work tree's server.",
  options: consentOptions,
  emptyDocument: { files: [] },
  trustsRepository: true,

  run(args, context) {
    const location = args.operands.length > 0 ? oneLocation(args.operands) : '.';
    return Trees.during(args, context, async (trees) => {
      const { files, lost, errors } = await read(trees, location);
      if (args.has('json')) printJson({ files: files.map(publicFields), lost: lost?.map(publicFields), errors });
      else if (errors.length === 0) print([...describe(files), ...describeLosses(lost ?? [], files)]);
      else for (const { message } of errors) warn(message);
      return errors.length > 0 ? exitStatus.failed : exitStatus.done;
    });
  },
};

async function read(trees: Trees, location: string): Promise<FileListing> {
  try {
    requirePlace(location);
    const tree = await trees.open(location);
    await trees.requireConsent(tree);
    const { listing } = await TreeLocks.read(tree, trees.call);
    return { ...listing, files: [...listing.files].sort((a, b) => Number(a.path > b.path) - Number(a.path < b.path)) };
  } catch (error) {
    return { files: [], errors: [problemAt(nameOf(location), error)] };
  }
}

/** A mistyped path or `host:path` would get the answer of the work tree around it, which may be "no locks". */
function requirePlace(location: string): void {
  if (isUrl(location) || existsSync(location)) return;
  throw new LockkeeperError(
    'not-found',
    `${printable(nameOf(location))} does not exist here. Name a place in a local work tree.`,
  );
}

/** A mistyped URL may hold a password. */
function nameOf(location: string): string {
  return /:.*@/s.test(location) && !isUrl(location) && !existsSync(location) ? refusedName(location) : location;
}

/** Scripts depend on these, so a field that the core gains is not published by accident. */
function publicFields({ system, path, id, owner, since, mine, comment, elsewhere }: FileLock): FileLock {
  return { system, path, id, owner, since, mine, comment, elsewhere };
}

function describeLosses(lost: readonly FileLock[], files: readonly FileLock[]): string[] {
  const byPath = new Map(files.map((lock) => [lock.path, lock]));
  return lost.map((lock) => describeLoss(lock, byPath.get(lock.path)));
}

function describe(files: readonly FileLock[]): string[] {
  if (files.length === 0) return ['No files are locked.'];
  const width = files.reduce((most, { path }) => Math.max(most, Math.min(path.length, MAX_COLUMN)), 0);
  const lines = files.map((lock) => `${lock.path.padEnd(width)}  ${describeClaim(lock)}`);
  return [...lines, `${plural(files.length, 'file')} locked.`];
}
