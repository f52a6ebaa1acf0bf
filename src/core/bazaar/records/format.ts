import type { IndexFormat, IndexShape } from '../indices';

export interface PackFormat {
  readonly index: IndexFormat;
  /** In the order of their sizes in `pack-names`. The first is the index of revisions. */
  readonly suffixes: readonly string[];
}

/** Format 2a compresses records in groups, and keeps inventories in pages that a fifth index finds. */
export function isGrouped({ suffixes }: PackFormat): boolean {
  return suffixes.includes('cix');
}

export function indexShape(format: PackFormat, suffix: string): IndexShape {
  // A knit's second list names the record that a delta is against.
  const lists = isGrouped(format) ? 1 : 2;
  return { referenceLists: { rix: 1, iix: lists, tix: lists }[suffix] ?? 0, keyElements: suffix === 'tix' ? 2 : 1 };
}
