/** A suspended write group is a whole pack in `upload/`, under its own name, which is the token. Breezy's is the same. */
import { LockkeeperError } from '../../support/errors';
import { printable } from '../../support/safe-text';
import { PageCache } from '../indices';
import { openPack } from '../records/pack';
import { Records } from '../records/records';
import { UPLOAD } from './layout';
import type { FinishedPack } from './new-pack';
import { findFile, requireChecksum } from './pack-files';
import { deleteLitter } from './litter';
import type { PackRepository } from './repository';

const pathOf = (token: string, suffix: string): string => `${UPLOAD}/${token}.${suffix}`;

/** The pack comes last, since whoever finds it expects its indices. */
export const suspendedFiles = ({ format }: PackRepository, token: string): string[] =>
  [...format.suffixes, 'pack'].map((suffix) => pathOf(token, suffix));

export async function suspendPack(repository: PackRepository, pack: FinishedPack): Promise<string> {
  const files = repository.files.uncancellable();
  try {
    for (const suffix of [...repository.format.suffixes, 'pack'])
      await files.renamePatiently(pack.pathOf(suffix), pathOf(pack.name, suffix));
    await files.flush(UPLOAD);
  } catch (error) {
    await deleteLitter(files, suspendedFiles(repository, pack.name).reverse());
    throw error;
  }
  return pack.name;
}

export async function openSuspended(repository: PackRepository, token: string): Promise<Records> {
  const { files, format } = repository;
  const paths = /^[\da-f]{32}$/.test(token) ? suspendedFiles(repository, token) : [];
  const found = await Promise.all(paths.map((path) => findFile(files, path)));
  const data = found.at(-1);
  if (!data || found.includes(undefined))
    throw new LockkeeperError(
      'not-found',
      `No write group is suspended as "${printable(token, 64)}". It has ended, or was cleaned up. Start a new one.`,
    );
  await requireChecksum(files, token, data);
  const sizes = found.slice(0, -1).map((file) => file?.size ?? 0);
  const pack = openPack(files, format, (suffix) => pathOf(token, suffix), sizes, new PageCache());
  return new Records(format, { packs: () => [pack] }, files.call.signal);
}
