/** Brings one existing branch, whose lock is held, up to the source. Whatever can be refused is refused by the plan. */
import { throwIfCancelled } from '../../support/cancellation';
import { LockkeeperError } from '../../support/errors';
import { branchFolder } from '../control-directory';
import type { LockDirectory } from '../lock-directory';
import { formatTags } from '../maintenance/control-files/tags';
import { fileModeIn } from '../packs/collection';
import { isAppendOnly } from './append-only';
import { stackOf, type BranchPlace } from './branch-place';
import { formatTip, isFormatFive, mergeTags, NULL_REVISION, readState, type Position } from './branch-state';
import type { Context } from './context';
import { fetchInto } from './fetch';
import { relate, type Graph, type Relation } from './graph';
import { openHistory, type History } from './history';
import type { Source } from './source';

export interface Advance {
  readonly place: BranchPlace;
  readonly lock: LockDirectory;
  readonly history: History;
  /** Of the source to this branch. */
  readonly relation: Exclude<Relation, 'diverged'>;
  /** Where it will be. */
  readonly tip: Position;
  readonly merged: ReturnType<typeof mergeTags>;
}

export async function planAdvance(
  context: Context,
  source: Source,
  place: BranchPlace,
  lock: LockDirectory,
): Promise<Advance> {
  const { label } = place;
  if (isFormatFive(place.marker ?? ''))
    throw new LockkeeperError('unsupported', `${label} has branch format 5. Convert it with "brz upgrade".`);
  context.options.onProgress?.('Comparing the branches');
  const [state, history, appendsOnly] = await Promise.all([
    readState(place),
    stackOf(context, place).then(openHistory),
    isAppendOnly(context, place),
  ]);
  const [ours, theirs] = [source.state.tip.revision, state.tip.revision];
  if (state.hasDamagedTags || (theirs !== NULL_REVISION && !(await history.graph.has(theirs))))
    throw new LockkeeperError(
      'damaged',
      `${label} has ${state.hasDamagedTags ? 'damaged tags' : 'lost its newest revision'}, so nothing was pushed. Repair it first.`,
    );
  const relation = await relate(source.graph.or(history.graph), ours, theirs);
  if (relation === 'diverged')
    throw new LockkeeperError(
      'diverged',
      `The branches have diverged: ${label} has revisions that ${source.place.label} lacks, so nothing was pushed. Bring them in with "brz merge", commit, and push again.`,
    );
  if (relation === 'ahead' && appendsOnly && !(await isOnMainline(source.graph, ours, theirs)))
    throw new LockkeeperError(
      'append-only',
      `${label} has append_revisions_only set, and this push would renumber its revisions, so nothing was pushed. Merge your branch into a copy of that one, and push the copy.`,
    );
  const { tip } = relation === 'ahead' ? source.state : state;
  return { place, lock, history, relation, tip, merged: mergeTags(source.state.tags, state.tags) };
}

/** Gives how many revisions were copied. They are all in the repository before the tip names one. */
export async function advance(context: Context, source: Source, plan: Advance): Promise<number> {
  const { place, lock, history, relation, tip, merged } = plan;
  const copied = relation === 'ahead' ? await fetchInto(context, source, history, tip.revision) : 0;
  if (relation !== 'ahead' && merged.added === 0) return copied;
  const folder = place.control.root.uncancellable().clone(branchFolder(place.name));
  const [mode] = await Promise.all([fileModeIn(folder), lock.confirm()]);
  throwIfCancelled(context.options.signal);
  if (relation === 'ahead') await folder.put('last-revision', formatTip(tip), mode);
  if (merged.added > 0) await folder.put('tags', formatTags(merged.tags), mode);
  await folder.flush('');
  return copied;
}

async function isOnMainline(graph: Graph, tip: string, revision: string): Promise<boolean> {
  if (revision === NULL_REVISION) return true;
  for await (const each of graph.mainline(tip)) if (each === revision) return true;
  return false;
}
