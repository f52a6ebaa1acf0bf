/**
 * A backup is a plain copy of `.bzr`. That of a shared repository also has `lockkeeper-backup/`, with `manifest.json`
 * and, for the Nth branch that it names, a folder `N` with the mode of the branch's and a copy of its `.bzr` as `control`.
 */
import { decodeText } from '../../../support/decode-text';
import { ifPresent, LockkeeperError } from '../../../support/errors';
import { parseObject } from '../../../support/json';
import { displayUrl } from '../../../support/location';
import type { Transport } from '../../../transport/transport';
import { CONTROL } from '../../control-directory';
import { fileModeIn } from '../../packs/collection';
import { isPlainPath } from './contents';
import { EXTRAS, MIRROR_MARK } from './names';

const VERSION = 1;
const MANIFEST = `${EXTRAS}/manifest.json`;

export const slotOf = (backup: Transport, index: number): Transport => backup.clone(`${EXTRAS}/${index}`);
export const controlIn = (slot: Transport): Transport => slot.clone('control');

export const writeManifest = (backup: Transport, branches: readonly string[]): Promise<void> =>
  write(backup, MANIFEST, { branches });

/** The paths of its branches, from the repository's folder. Gives `undefined` for a plain copy. */
export async function readManifest(backup: Transport): Promise<string[] | undefined> {
  if (!(await backup.has(EXTRAS))) return undefined;
  const branches = (await read(backup, MANIFEST))?.branches;
  const isPath = (path: unknown): path is string =>
    typeof path === 'string' && isPlainPath(path) && !path.split('/').includes(CONTROL);
  if (Array.isArray(branches) && branches.every(isPath) && new Set(branches).size === branches.length) return branches;
  throw new LockkeeperError(
    'damaged',
    `${displayUrl(backup.urlOf(MANIFEST))} is damaged, so the places of the branches are unknown. Use another backup, or move ${EXTRAS} out of this one to restore the repository alone.`,
  );
}

export const writeMark = (control: Transport, source: string): Promise<void> => write(control, MIRROR_MARK, { source });

/** The URL of what this control directory is a mirror of. */
export async function readMark(control: Transport): Promise<string | undefined> {
  const source = (await read(control, MIRROR_MARK))?.source;
  return typeof source === 'string' ? source : undefined;
}

async function write(folder: Transport, path: string, fields: object): Promise<void> {
  const text = `${JSON.stringify({ version: VERSION, ...fields }, undefined, 2)}\n`;
  await folder.putNonAtomic(path, Buffer.from(text), await fileModeIn(folder));
  await folder.flush(path);
}

async function read(folder: Transport, path: string): Promise<Partial<Record<string, unknown>> | undefined> {
  const bytes = await ifPresent(folder.get(path));
  const fields = bytes && parseObject(decodeText(bytes));
  if (typeof fields?.version === 'number' && fields.version > VERSION)
    throw new LockkeeperError(
      'unknown-format',
      `${displayUrl(folder.url)} was made by a newer Lockkeeper, in format ${fields.version}. Update Lockkeeper to use it.`,
    );
  return fields?.version === VERSION ? fields : undefined;
}
