/** Every copy is made under a name that says it is unfinished, and is renamed only once it is whole and on the disk. */
import { LockkeeperError } from '../../../support/errors';
import { displayUrl } from '../../../support/location';
import { isWindowsDisk, mayBeOpen } from '../../../transport/outwait';
import type { Transport } from '../../../transport/transport';
import { discard, failureOf } from '../../lock-removal';
import { unfinishedName } from './names';

/**
 * Runs `work` with a new folder, which `work` renames, or which is deleted afterwards.
 * Its transport cannot be cancelled: a write that was given up on could otherwise land after the deletion.
 */
export async function withStaging<T>(
  root: Transport,
  mode: number | undefined,
  failure: string,
  work: (staging: Transport) => Promise<T>,
): Promise<T> {
  const [steady, name] = [root.uncancellable(), unfinishedName()];
  try {
    await steady.mkdir(name, mode && mode | 0o700);
    const result = await work(steady.clone(name));
    await discard(steady, name);
    return result;
  } catch (error) {
    const isGone = await discard(steady, name);
    if (!(error instanceof LockkeeperError)) throw error;
    const leftover = isGone ? '' : ` Delete the unfinished ${displayUrl(root.urlOf(name))} if it is there.`;
    throw new LockkeeperError(error.code, `${failure} ${error.message}${leftover}`);
  }
}

/** Renames within one server, to a name that must be free. What happened is settled by looking, as for a lock. */
export async function move(from: Transport, to: Transport): Promise<void> {
  const top = from.uncancellable().onSameServer('/');
  const [source, target] = [from.path.split('/'), to.path.split('/')];
  const shared = source.findIndex((part, index) => part !== target[index]);
  const base = top.onSameServer(source.slice(0, shared).join('/') || '/');
  const [old, fresh] = [source.slice(shared).join('/'), target.slice(shared).join('/')];
  const taken = new LockkeeperError('already-exists', `Something else has just made ${displayUrl(to.url)}. Try again.`);
  if (await base.has(fresh)) throw taken;
  const failure = await failureOf(base.renamePatiently(old, fresh));
  const has = (path: string): Promise<boolean> => base.has(path).catch(() => base.has(path));
  if (failure && ((await has(old)) || !(await has(fresh))))
    throw isWindowsDisk(base.capabilities) && mayBeOpen(failure) ? keptOpen(from, failure) : failure;
  // Some servers "succeed" by moving it into a folder that has the name.
  const inside = `${fresh}/${source.at(-1)}`;
  if (!base.capabilities.local && (await has(inside))) {
    await base.rename(inside, old);
    throw taken;
  }
  // The content is on the disk already, and the rename has been made whatever this gives.
  await failureOf(base.flush(target.slice(shared, -1).join('/')));
}

function keptOpen({ url }: Transport, { code }: LockkeeperError): LockkeeperError {
  return new LockkeeperError(
    code,
    `Windows refused to rename ${displayUrl(url)}. Close any program that has it, or something in it, open. If none has, check its permissions.`,
  );
}

/** Makes a folder and its missing parents. Gives those that it made, from the top. */
export async function makeFolders(folder: Transport, mode?: number): Promise<Transport[]> {
  if (await folder.has('')) return [];
  const parent = folder.parent();
  const made = parent ? await makeFolders(parent) : [];
  await folder.uncancellable().ensureDirectory('', mode && mode | 0o700);
  return [...made, folder];
}

/** The mode that lets in only those whom all these folders let in. */
export async function narrowestMode(folders: readonly Transport[]): Promise<number | undefined> {
  const stats = await Promise.all(
    folders.map(async (folder) =>
      folder.listable ? (folder.capabilities.local ? await folder.canonical() : folder).statIfPresent('') : undefined,
    ),
  );
  const modes = stats.flatMap((stat) => (stat?.kind === 'directory' && stat.mode ? stat.mode : []));
  // A folder that one may not enter hides what is below it. One that may not be written does not protect that.
  const hidden = (mode: number): number => (mode & 0o010 ? 0 : 0o070) | (mode & 0o001 ? 0 : 0o007);
  return modes.length === 0 ? undefined : modes.reduceRight((last, mode) => last & ~hidden(mode));
}
