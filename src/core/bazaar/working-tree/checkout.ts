/** `.bzr/checkout`, which makes a folder of files a working tree. */
import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { translate } from '../../machine/files';

const FORMATS = {
  4: 'Bazaar Working Tree Format 4 (bzr 0.15)',
  5: 'Bazaar Working Tree Format 5 (bzr 1.11)',
  6: 'Bazaar Working Tree Format 6 (bzr 1.14)',
} as const;

export type TreeFormat = keyof typeof FORMATS;

/** The source's own if that has a dirstate, or else the one that came with the repository's format. */
export function treeFormatFor(sourceMarker: string | undefined, isGrouped: boolean): TreeFormat {
  return ([4, 5, 6] as const).find((format) => FORMATS[format] === sourceMarker?.trim()) ?? (isGrouped ? 6 : 4);
}

export const followsRules = (format: TreeFormat): boolean => format >= 5;

export async function writeCheckout(folder: string, format: TreeFormat, dirstate: Buffer): Promise<void> {
  const put = (name: string, data: string | Buffer): Promise<void> =>
    writeFile(join(folder, name), data, { flag: 'wx', flush: true });
  try {
    await mkdir(folder);
    await mkdir(join(folder, 'lock'));
    await put('dirstate', dirstate);
    await put('conflicts', 'BZR conflict list format 1\n');
    if (format >= 6) await put('views', '');
    await put('format', `${FORMATS[format]}\n`);
  } catch (error) {
    throw translate(error, folder);
  }
}
