/** The files of a pack repository, relative to `.bzr/repository`. */
import { formatIndex } from '../indices';
import { indexShape, type PackFormat } from '../records/format';

export { indexShape, isGrouped, type PackFormat } from '../records/format';

export const PACK_NAMES = 'pack-names';
export const OBSOLETE = 'obsolete_packs';
export const UPLOAD = 'upload';
export const PACK_NAME = /^[\w-]{1,128}$/;

const KNIT_SUFFIXES = ['rix', 'iix', 'tix', 'six'];

/** Gives `undefined` for a format without packs. */
export function packFormatOf(marker: string): PackFormat | undefined {
  if (/repository format 2a|development format 8/.test(marker))
    return { index: 'btree', suffixes: [...KNIT_SUFFIXES, 'cix'] };
  if (/KnitPack6|development format 2/.test(marker)) return { index: 'btree', suffixes: KNIT_SUFFIXES };
  return /KnitPack5|pack repository format 1/.test(marker) ? { index: 'flat', suffixes: KNIT_SUFFIXES } : undefined;
}

export function packFile(name: string, suffix: string): string {
  return `${suffix === 'pack' ? 'packs' : 'indices'}/${name}.${suffix}`;
}

export function obsoleteFile(name: string, suffix: string): string {
  return `${OBSOLETE}/${name}.${suffix}`;
}

/** The pack that a file in packs/, indices/ or obsolete_packs/ belongs to. */
export function packOf(fileName: string): string {
  return fileName.replace(/\.[^.]*$/, '');
}

/** The index that Breezy writes for a pack with no record of that sort. */
export function emptyIndex(format: PackFormat, suffix: string): Buffer {
  return formatIndex(format.index, indexShape(format, suffix), []);
}
