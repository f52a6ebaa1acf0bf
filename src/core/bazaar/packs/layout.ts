/** The files of a pack repository, relative to `.bzr/repository`. */
import type { IndexFormat } from '../indices';

export interface PackFormat {
  readonly index: IndexFormat;
  /** In the order of their sizes in `pack-names`. The first is the index of revisions. */
  readonly suffixes: readonly string[];
}

export const PACK_NAMES = 'pack-names';
export const OBSOLETE = 'obsolete_packs';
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
