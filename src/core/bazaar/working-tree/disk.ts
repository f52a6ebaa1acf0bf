/** Refuses a tree that must not or cannot be written here, before any of it is. */
import { lstat, mkdir, rm, symlink, writeFile } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { asDiskFull, translate } from '../../machine/files';
import { throwIfCancelled } from '../../support/cancellation';
import { LockkeeperError, succeeds, systemCodeOf } from '../../support/errors';
import { forEachSliced } from '../../support/scheduling';
import { asUnicode } from '../records/texts';
import { quoted, WITHOUT_TREE, type Item } from './entry';
import { STAGED } from './install';
import { nameOf, objectionTo, trialsOf, type Objection } from './names';

const objections: Record<Objection, string> = {
  control: "would pass for a repository's own files, which can make programs run commands",
  'windows-name': 'has a name that Windows does not allow',
  'network-link': 'is a link to another machine, to which Windows would sign in',
  'long-path': 'would have too long a path in that folder',
};

function refusal(item: Item, why: string): LockkeeperError {
  return new LockkeeperError(
    'unwritable-tree',
    `The revision's ${quoted(item.path)} ${why}, so nothing was written. ${WITHOUT_TREE}`,
  );
}

/**
 * @param items Without the root.
 * @param staging The folder that they will be written in. The trials are made under its name, which is free.
 */
export async function requireWritable(items: readonly Item[], staging: string, signal?: AbortSignal): Promise<void> {
  const root = join(staging, STAGED.files);
  await forEachSliced(items, (item) => {
    const objection = objectionTo(item, root, process.platform);
    if (objection) throw refusal(item, objections[objection]);
  });
  const trials = trialsOf(items);
  if (trials.length === 0) return;
  const place = await nearestExisting(staging);
  try {
    const scratch = join(place, basename(staging));
    await mkdir(scratch);
    try {
      for (const [index, trial] of trials.entries()) await tryOut(trial, join(scratch, String(index)), signal);
    } finally {
      await rm(scratch, { recursive: true, force: true, maxRetries: 3 });
    }
  } catch (error) {
    throw translate(error, place);
  }
}

async function nearestExisting(path: string): Promise<string> {
  return dirname(path) === path || (await succeeds(lstat(path))) ? path : nearestExisting(dirname(path));
}

async function tryOut(trial: readonly Item[], folder: string, signal?: AbortSignal): Promise<void> {
  await mkdir(folder);
  for (const item of trial) {
    throwIfCancelled(signal);
    const { entry } = item;
    const path = join(folder, nameOf(item));
    try {
      if (entry.kind === 'symlink') await symlink(asUnicode(entry.target), path, 'file');
      else await writeFile(path, '', { flag: 'wx' });
    } catch (error) {
      throw asDiskFull(error, dirname(dirname(folder))) ?? refusal(item, whyRefused(item, trial, systemCodeOf(error)));
    }
  }
}

export function whyRefused(item: Item, trial: readonly Item[], code: string | undefined): string {
  const isLink = item.entry.kind === 'symlink';
  const [first] = trial;
  if (code === 'EEXIST')
    return `has the same name on this disk as ${first && trial.length === 2 ? quoted(first.path) : 'another file'}`;
  if (code === 'ENAMETOOLONG') return `has too long a name${isLink ? ' or target' : ''} for this disk`;
  if (!isLink) return 'has a name that this disk cannot hold';
  return `is a symbolic link, which cannot be made here${process.platform === 'win32' ? ' without Developer Mode' : ''}`;
}
