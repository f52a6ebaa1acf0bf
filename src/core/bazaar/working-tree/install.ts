/** Moves a finished tree from where it was written into its folder. Nothing that is there is replaced. */
import { lstat, mkdir, readdir, rename, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { translate } from '../../machine/files';
import { LockkeeperError, succeeds } from '../../support/errors';
import { printable } from '../../support/safe-text';
import { mapBounded } from '../../support/work-queue';
import { mayBeOpen, outwaiting } from '../../transport/outwait';
import { CONTROL } from '../control-directory';

/** The parts of the folder in which a tree is written. */
export const STAGED = { files: 'files', checkout: 'checkout' } as const;

const AT_ONCE = 16;

/**
 * The checkout comes last: until then Breezy sees a branch without a tree. A failure removes what was moved.
 * @param names Those at the top of the tree.
 */
export async function install(staging: string, names: readonly string[], root: string): Promise<void> {
  const placed: string[] = [];
  const onPlaced = (path: string): void => void placed.push(path);
  try {
    await mapBounded(names, AT_ONCE, (name) => place(join(staging, STAGED.files, name), join(root, name), onPlaced));
    await place(join(staging, STAGED.checkout), join(root, CONTROL, 'checkout'), onPlaced);
  } catch (error) {
    await mapBounded(placed, AT_ONCE, (path) => succeeds(rm(path, { recursive: true, force: true, maxRetries: 3 })));
    throw error;
  }
}

async function place(from: string, to: string, onPlaced?: (path: string) => void): Promise<void> {
  const translated = <T>(work: Promise<T>): Promise<T> => work.catch((error) => Promise.reject(translate(error, to)));
  const move = async (): Promise<void> => {
    if (await succeeds(lstat(to)))
      throw new LockkeeperError('already-exists', `Something else has just made ${printable(to, 300)}. Try again.`);
    await translated(rename(from, to));
    onPlaced?.(to);
  };
  try {
    await move();
  } catch (error) {
    if (!mayBeOpen(error)) throw error;
    if (!(await translated(lstat(from))).isDirectory()) return outwaiting({ local: true }, move);
    // Windows moves no folder while a virus scanner reads anything in it, and that lasts long in a large one.
    await translated(mkdir(to));
    onPlaced?.(to);
    for (const name of await translated(readdir(from))) await place(join(from, name), join(to, name));
  }
}
