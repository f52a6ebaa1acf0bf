/** Brings one existing branch up to the source. Whatever can be refused is refused by the plan. */
import { LockkeeperError } from '../../support/errors';
import { together } from '../../support/work-queue';
import { branchFolder } from '../control-directory';
import type { LockDirectory } from '../lock-directory';
import { formatTags } from '../maintenance/control-files/tags';
import { fileModeIn } from '../packs/collection';
import { isAppendOnly } from './append-only';
import { stackOf, type BranchPlace } from './branch-place';
import {
  formatTip,
  isFormatFive,
  mergeTags,
  NULL_REVISION,
  readState,
  type BranchState,
  type Position,
} from './branch-state';
import type { Context } from './context';
import { planFetch, runFetch, type Fetch } from './fetch';
import { relate, type Graph, type Relation } from './graph';
import { openHistory } from './history';
import type { Source } from './source';

/** What only the branch's lock keeps as it is. */
export interface Standing extends BranchState {
  readonly appendsOnly: boolean;
}

export interface Advance {
  readonly place: BranchPlace;
  /** What the plan holds for. */
  readonly standing: Standing;
  /** Of the source to this branch. */
  readonly relation: Exclude<Relation, 'diverged'>;
  /** Absent unless the source is ahead. */
  readonly fetch?: Fetch;
  /** Where it will be. */
  readonly tip: Position;
  readonly merged: ReturnType<typeof mergeTags>;
}

export async function readStanding(context: Context, place: BranchPlace): Promise<Standing> {
  const [state, appendsOnly] = await together([readState(place), isAppendOnly(context, place)]);
  return { ...state, appendsOnly };
}

/** It only reads. */
export async function planAdvance(context: Context, source: Source, place: BranchPlace): Promise<Advance> {
  const { label } = place;
  if (isFormatFive(place.marker ?? ''))
    throw new LockkeeperError('unsupported', `${label} has branch format 5. Convert it with "brz upgrade".`);
  const [standing, history] = await together([readStanding(context, place), stackOf(context, place).then(openHistory)]);
  const [ours, theirs] = [source.state.tip.revision, standing.tip.revision];
  const relation = await relate(source.graph.or(history.graph), ours, theirs);
  const [hasTip, fetch] = await together([
    theirs === NULL_REVISION || history.graph.has(theirs),
    relation === 'ahead' ? planFetch(context, source, history, ours) : undefined,
  ]);
  if (standing.hasDamagedTags || !hasTip)
    throw new LockkeeperError(
      'damaged',
      `${label} has ${hasTip ? 'damaged tags' : 'lost its newest revision'}, so nothing was pushed. Repair it first.`,
    );
  if (relation === 'diverged')
    throw new LockkeeperError(
      'diverged',
      `The branches have diverged: ${label} has revisions that ${source.place.label} lacks, so nothing was pushed. Bring them in with "brz merge", commit, and push again.`,
    );
  if (relation === 'ahead' && standing.appendsOnly && !(await isOnMainline(source.graph, ours, theirs)))
    throw new LockkeeperError(
      'append-only',
      `${label} has append_revisions_only set, and this push would renumber its revisions, so nothing was pushed. Merge your branch into a copy of that one, and push the copy.`,
    );
  const { tip } = relation === 'ahead' ? source.state : standing;
  return { place, standing, relation, fetch, tip, merged: mergeTags(source.state.tags, standing.tags) };
}

/**
 * The revisions are all in the repository before the tip names one.
 * @param unfinished Gets what goes on without the branch's lock, such as an autopack.
 */
export async function advance(
  context: Context,
  plan: Advance,
  lock: LockDirectory,
  unfinished: Promise<void>[],
): Promise<void> {
  const { place, fetch, tip, merged } = plan;
  const changes = new Map<string, Buffer>();
  if (fetch) changes.set('last-revision', formatTip(tip));
  if (merged.added > 0) changes.set('tags', formatTags(merged.tags));
  if (changes.size === 0) return;
  const folder = place.control.root.uncancellable().clone(branchFolder(place.name));
  const listed = new Promise<void>((resolve, reject) => {
    const fetching = fetch ? runFetch(context, fetch, resolve) : Promise.resolve();
    fetching.then(resolve, reject);
    unfinished.push(fetching);
  });
  const [, mode] = await together([listed, fileModeIn(folder)]);
  await together([...changes].map(([name, data]) => folder.put(name, data, mode, () => lock.confirm())));
  const flushing = folder.flush('');
  flushing.catch(() => undefined);
  unfinished.push(flushing);
}

async function isOnMainline(graph: Graph, tip: string, revision: string): Promise<boolean> {
  if (revision === NULL_REVISION) return true;
  for await (const each of graph.mainline(tip)) if (each === revision) return true;
  return false;
}
