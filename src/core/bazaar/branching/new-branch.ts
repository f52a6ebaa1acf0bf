/** Makes a branch and its tree under names that Breezy passes over, and renames them once both are whole. */
import { StillHeldError } from '../../locks/still-held';
import { throwIfCancelled } from '../../support/cancellation';
import { LockkeeperError } from '../../support/errors';
import { displayUrl } from '../../support/location';
import type { Transport } from '../../transport/transport';
import { CONTROL } from '../control-directory';
import { discard, failureOf } from '../lock-removal';
import { makeFolders, move } from '../maintenance/backup/staging';
import { PackRepository } from '../packs/repository';
import type { WorkingTreePlan } from '../working-tree';
import type { Context } from './context';
import { planFetch, runFetch } from './fetch';
import { openHistory } from './history';
import { branchFiles, controlFiles, writeFiles, type NewBranch } from './new-files';
import { requireSameFormat, type RepositoryPlace } from './repository-place';
import type { Source } from './source';
import { attemptName, isAttempt } from './target-folder';

export interface Making extends NewBranch {
  readonly folder: Transport;
  /** The repository to use. Without one, the branch gets its own. */
  readonly repository?: RepositoryPlace;
  /** The folder has a `.bzr` already, with that repository in it. */
  readonly hasControl?: boolean;
  readonly tree?: WorkingTreePlan;
}

/** Gives how many revisions were copied. */
export async function makeBranch(context: Context, source: Source, making: Making): Promise<number> {
  const { repository, hasControl, tree } = making;
  if (repository) requireSameFormat(source.place.repository, repository);
  // A write that was given up on could otherwise land after the clearing away.
  const folder = making.folder.uncancellable();
  const attempt = attemptName();
  const made = await makeFolders(folder);
  try {
    const { mode } = await folder.stat('');
    await folder.mkdir(attempt, mode && mode | 0o700);
    await clearAttempts(folder, attempt);
    const staging = folder.clone(attempt);
    await writeFiles(staging, mode, {
      ...(hasControl ? {} : controlFiles),
      ...branchFiles(source.place, making),
    });
    const { marker } = source.records;
    const own = staging.clone('repository');
    if (!repository) await PackRepository.create(own, marker, mode && mode | 0o700);
    const history = await openHistory([repository ?? { files: own.withCall(making.folder.call), marker }]);
    const fetch = await planFetch(context, source, history, making.tip.revision);
    await runFetch(context, fetch);
    if (tree) {
      await folder.mkdir(tree.staging);
      await tree.write(history.records);
    }
    throwIfCancelled(context.options.signal);
    const part = hasControl ? 'branch' : '';
    const [staged, installed] = [staging.clone(part), folder.clone(CONTROL).clone(part)];
    await move(staged, installed);
    try {
      await tree?.install();
    } catch (error) {
      await failureOf(move(installed, staged));
      throw error;
    }
    if (hasControl) await discard(folder, attempt);
    if (tree) await discard(folder, tree.staging);
    return fetch.revisions.length;
  } catch (error) {
    const left: string[] = [];
    for (const name of tree ? [attempt, tree.staging] : [attempt]) if (!(await discard(folder, name))) left.push(name);
    for (const each of made.toReversed()) await failureOf(each.rmdir(''));
    // A lock in a repository of its own is in nobody's way now. One in a shared repository must still be released.
    if (!(error instanceof LockkeeperError) || (repository && error instanceof StillHeldError)) throw error;
    const leftovers = left.map((name) => ` Another try clears away the unfinished ${displayUrl(folder.urlOf(name))}.`);
    throw new LockkeeperError(error.code, error.message + leftovers.join(''));
  }
}

/** Each is renamed first, so that an attempt that still runs cannot finish with a part. */
async function clearAttempts(folder: Transport, own: string): Promise<void> {
  for (const { name } of await folder.list()) {
    if (name === own || !isAttempt(name)) continue;
    const aside = attemptName();
    if (!(await failureOf(folder.rename(name, aside)))) await discard(folder, aside);
  }
}
