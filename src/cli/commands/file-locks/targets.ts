/** From the files that were typed to their work trees, and back to a line for each. */
import { statSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { describeFileResult, isDone, type FileLockTree, type FileResult } from '../../../core/doors/file-locks';
import { isUrl } from '../../../core/doors/locations';
import { problemAt } from '../../../core/doors/locks';
import { LockkeeperError } from '../../../core/doors/support';
import { quoteArgument, UsageError } from '../../shell/arguments';
import { exitStatus } from '../../shell/command';
import { print, warn } from '../../shell/output';
import type { Trees } from './trees';

/** What was typed, by its path in the tree. */
export type Names = ReadonlyMap<string, string>;

export function checkFiles(files: readonly string[]): void {
  if (files.includes('')) throw new UsageError('The name of a file is empty.');
  const url = files.find(isUrl);
  if (url !== undefined) throw new UsageError(`${quoteArgument(url)} is a URL. Name a file in a local work tree.`);
}

function refuseFolder(file: string): void {
  if (statSync(file, { throwIfNoEntry: false })?.isDirectory())
    throw new LockkeeperError('not-a-file', 'It is a folder, and only files are locked. Name the files in it.');
}

/** Always false, for "not done". */
function reportError(names: Iterable<string>, error: unknown): false {
  for (const path of names) report({ path, outcome: 'failed', problem: problemAt(path, error) });
  return false;
}

export function report(result: FileResult, name?: string): void {
  const line = describeFileResult(result, name);
  if (isDone(result)) print([line]);
  else warn(line);
}

/** Gives the exit status. `work` says whether all was done, and one tree's failure does not keep the next from its turn. */
export async function forEachTree(
  trees: Trees,
  files: readonly string[],
  work: (tree: FileLockTree, names: Names) => Promise<boolean>,
): Promise<number> {
  const byFolder = new Map<string, Promise<FileLockTree>>();
  const byRoot = new Map<string, { tree: FileLockTree; names: Map<string, string> }>();
  let complete = true;
  for (const name of files) {
    try {
      const file = resolve(name);
      refuseFolder(file);
      const folder = trees.likelyRootOf(dirname(file)) ?? dirname(file);
      const opening = byFolder.get(folder) ?? trees.open(folder);
      byFolder.set(folder, opening);
      const tree = await opening;
      const path = await tree.pathOf(file);
      const group = byRoot.get(tree.root) ?? { tree, names: new Map<string, string>() };
      byRoot.set(tree.root, group);
      group.names.set(path, name);
    } catch (error) {
      complete = reportError([name], error);
    }
  }
  for (const { tree, names } of byRoot.values()) {
    try {
      await trees.requireConsent(tree);
      if (!(await work(tree, names))) complete = false;
    } catch (error) {
      complete = reportError(names.values(), error);
    }
  }
  return complete ? exitStatus.done : exitStatus.failed;
}
