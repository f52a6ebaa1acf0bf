/** The files of a revision on this disk, with the `.bzr/checkout` by which Breezy finds them unchanged. */
import { join } from 'node:path';
import { forEachSliced } from '../../support/scheduling';
import { someOf } from '../../support/format';
import { isGrouped } from '../packs/layout';
import type { PackRepository } from '../packs/repository';
import type { Records } from '../records/records';
import { arrange } from './arrange';
import { followsRules, treeFormatFor, writeCheckout } from './checkout';
import { formatDirstate } from './dirstate';
import { requireWritable } from './disk';
import { quoted, type Item } from './entry';
import { TreeWriter } from './files';
import { install, STAGED } from './install';
import { readInventory } from './inventory';
import { asCommitted, readLineEnds } from './line-ends';

export interface TreeCall {
  readonly signal?: AbortSignal;
  readonly onProgress?: (stage: string) => void;
  /** The format line of the source's working tree, if it has one. Otherwise the repository's format decides. */
  readonly treeFormat?: string;
  /** Breezy's configuration directory, whose `rules` may ask for other line ends. */
  readonly configurationPath?: string;
}

export interface WorkingTreePlan {
  /** What the person should know of the tree, such as a nested tree that is left empty. */
  readonly notes: readonly string[];
  /** The folder in the target that the tree is written in, so that a kill leaves no half of it in sight. */
  readonly staging: string;
  /**
   * The caller makes `staging` first, and deletes it in the end.
   * @param from A repository that has the revision, such as the new one, which is nearer.
   */
  write(from: Records): Promise<void>;
  /** Moves what was written into the target, whose `.bzr` must exist by now. */
  install(): Promise<void>;
}

/**
 * Throws if the tree cannot be written there, and leaves nothing behind. `targetPath` need not exist yet.
 * @param revisionId As Latin-1, like the keys of indices. It may be `null:`.
 */
export async function planWorkingTree(
  repository: PackRepository,
  revisionId: string,
  targetPath: string,
  staging: string,
  { signal, onProgress, treeFormat, configurationPath }: TreeCall,
): Promise<WorkingTreePlan> {
  onProgress?.('Reading the list of files');
  const isPaged = isGrouped(repository.format);
  const format = treeFormatFor(treeFormat, isPaged);
  const lineEnds = configurationPath && followsRules(format) ? await readLineEnds(configurationPath) : asCommitted;
  const hasRichRoot = isPaged || /rich ?root|subtree/i.test(repository.marker);
  const all: Item[] = [];
  await forEachSliced(arrange(await readInventory(repository, revisionId, hasRichRoot)), (item) => all.push(item));
  const items = all.slice(1);
  const stagingPath = join(targetPath, staging);
  await requireWritable(items, stagingPath, signal);

  async function write(from: Records): Promise<void> {
    await new TreeWriter(join(stagingPath, STAGED.files), { lineEnds, signal, onProgress }).write(items, from);
    await writeCheckout(join(stagingPath, STAGED.checkout), format, formatDirstate(all, revisionId));
  }
  const names = items.flatMap(({ path }) => (path.includes('/') ? [] : path));
  return { notes: notesOn(items), staging, write, install: () => install(stagingPath, names, targetPath) };
}

function notesOn(items: readonly Item[]): string[] {
  const nested = items.flatMap(({ entry, path }) => (entry.kind === 'tree-reference' ? quoted(path) : []));
  if (nested.length === 0) return [];
  return [
    `Nested trees have histories of their own, so ${someOf(nested)} stayed empty. Sprout each one's branch into its folder.`,
  ];
}
