/** An inventory's entries. Ids, names and targets are bytes as Latin-1, like the keys of indices. */
import { LockkeeperError } from '../../support/errors';
import { printable } from '../../support/safe-text';

export type Content =
  | { readonly kind: 'directory' }
  | { readonly kind: 'file'; readonly sha1: string; readonly size: number; readonly executable: boolean }
  | { readonly kind: 'symlink'; readonly target: string }
  | { readonly kind: 'tree-reference'; readonly target: string };

export type Entry = Content & {
  readonly id: string;
  /** Empty for the root. */
  readonly parent: string;
  readonly name: string;
  /** The one that last changed it. */
  readonly revision: string;
};

/** An entry, and where it is in the tree. */
export interface Item {
  readonly entry: Entry;
  /** In Unicode, with slashes. Empty for the root. */
  readonly path: string;
}

export const NULL_REVISION = 'null:';
export const WITHOUT_TREE = 'Sprout another revision, or without a working tree (--no-tree).';

export const quoted = (path: string): string => `"${printable(path, 300)}"`;

/** @param fault What follows "The revision". */
export function damagedTree(fault: string): LockkeeperError {
  return new LockkeeperError('damaged', `The revision ${fault}, so its files cannot be written. ${WITHOUT_TREE}`);
}

export const malformedInventory = (): LockkeeperError => damagedTree('has a malformed list of files');
