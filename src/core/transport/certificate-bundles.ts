/** Authorities' certificates, in a PEM file or a folder of them. */
import { readdir, readFile, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { decodeText } from '../support/decode-text';
import { limits } from '../support/limits';
import { mapBounded } from '../support/work-queue';

export interface Bundle {
  readonly path: string;
  /** Changes when the file does, or the folder's names. Empty where there is neither. */
  readonly stamp: string;
  readonly isFolder?: boolean;
}

const CERTIFICATE = /-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g;

export async function findBundle(path: string): Promise<Bundle | undefined> {
  const found = await stat(path).catch(() => undefined);
  const isFolder = found?.isDirectory();
  return found && (isFolder || (found.isFile() && found.size <= limits.replyBytes))
    ? { path, stamp: `${found.size} ${found.ctimeMs}`, isFolder }
    : undefined;
}

/** As in git-lfs, every file of a folder counts, whatever its name. */
export async function readBundle({ path, stamp, isFolder }: Bundle): Promise<string[]> {
  if (stamp === '') return [];
  if (!isFolder) return (await readFile(path).then(decodeText, () => '')).match(CERTIFICATE) ?? [];
  const files = await mapBounded(await readdir(path).catch(() => []), 8, async (name) => {
    const file = await findBundle(join(path, name));
    return file && !file.isFolder ? readBundle(file) : [];
  });
  return files.flat();
}
