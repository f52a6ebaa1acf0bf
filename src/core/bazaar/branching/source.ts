/** The branch or repository that is read. Readers take no lock. */
import { LockkeeperError } from '../../support/errors';
import { parseLocation } from '../../support/location';
import { ControlDirectory } from '../control-directory';
import { placeIn, stackOf, type BranchPlace } from './branch-place';
import { NULL_REVISION, readState, type BranchState, type Position } from './branch-state';
import type { Context } from './context';
import { openHistory, type History } from './history';
import { explainByOtherSystem, findBazaarAround } from './other-systems';

export interface Source extends History {
  readonly place: BranchPlace;
  readonly state: BranchState;
  readonly warnings: readonly string[];
}

export async function openSource(context: Context, named: string): Promise<Source> {
  const { connector, options } = context;
  options.onProgress?.('Opening the source');
  const location = parseLocation(named);
  const start = await connector.openReal(location, options);
  // A server need not have a branch's folders, so there a mistyped branch would pass for a place in the one above.
  const around = start.capabilities.local ? await findBazaarAround(context, start) : undefined;
  const control = await explainByOtherSystem(context, start, ControlDirectory.open(around ?? start));
  const place = await placeIn(context, control, location.branch);
  // The tip comes first: its revision is then in the packs that are listed, whatever is committed meanwhile.
  const [state, stack] = await Promise.all([readState(place), stackOf(context, place)]);
  const warnings = state.hasDamagedTags
    ? [`The tags of ${place.label} are damaged, so only those before the damage were copied. Repair it.`]
    : [];
  return { place, state, warnings, ...(await openHistory(stack)) };
}

export async function requireTip({ place, state: { tip }, graph }: Source): Promise<Position> {
  if (tip.revision === NULL_REVISION || (await graph.has(tip.revision))) return tip;
  throw new LockkeeperError('damaged', `${place.label} has lost its newest revision. Repair it first.`);
}
