import { printable } from '../../support/safe-text';

/** The sorts of record. Only format 2a has pages, which hold its inventories' entries. */
export type Sort = 'revision' | 'inventory' | 'text' | 'signature' | 'page';

/**
 * In latin1, so that every byte survives. It is a revision's id, except that a text's is its file's id, a NUL and a
 * revision's id, and a page's is `sha1:` and its digest.
 */
export type Key = string;

export const SUFFIXES: Readonly<Record<Sort, string>> = {
  revision: 'rix',
  inventory: 'iix',
  text: 'tix',
  signature: 'six',
  page: 'cix',
};

export const SORTS = Object.keys(SUFFIXES) as readonly Sort[];

/** Empty for any key but a text's. */
export const fileOf = (key: Key): string => key.slice(0, Math.max(0, key.indexOf('\0')));

export const revisionOf = (key: Key): string => key.slice(key.indexOf('\0') + 1);

export const showKey = (key: Key): string => printable(Buffer.from(key.replace('\0', ' '), 'latin1').toString(), 300);
