import { LockkeeperError, tolerating } from '../../support/errors';
import { plural, someOf } from '../../support/format';
import { displayUrl, parseLocation } from '../../support/location';
import type { Transport } from '../../transport/transport';
import { CONTROL, ControlDirectory } from '../control-directory';
import { branchLock } from '../lock-places';
import { LOCK_WAIT_MS, releaseAfter, takeAll } from '../lock-set';
import { asUnicode } from '../records/texts';
import { advance, planAdvance, type Advance } from './advance';
import { follow, placeIn, type BranchPlace } from './branch-place';
import { shown } from './branch-state';
import type { Context } from './context';
import { makeBranch } from './new-branch';
import type { Pushed } from './options';
import { explainByOtherSystem } from './other-systems';
import { requireSameFormat, sharedAbove, type RepositoryPlace } from './repository-place';
import { openSource, requireTip, type Source } from './source';
import { openTarget, requireVacant } from './target-folder';

export async function push(context: Context, from: string, to: string): Promise<Pushed> {
  const location = parseLocation(to);
  const source = await openSource(context, from);
  if (source.place.marker === undefined)
    throw new LockkeeperError(
      'no-repository',
      `${source.place.label} is a repository with no branch of its own. Name a branch below it.`,
    );
  await requireTip(source);
  const folder = await openTarget(context, location);
  const control = await tolerating(ControlDirectory.open(folder), 'no-repository');
  if (!control) {
    await explainByOtherSystem(context, folder, requireVacant(folder, location.branch));
    return create(context, source, folder, await sharedAbove(folder), false);
  }
  const target = await placeIn(context, control, location.branch);
  if (target.marker === undefined) return create(context, source, folder, target.repository, true);
  return update(context, source, target);
}

async function create(
  context: Context,
  source: Source,
  folder: Transport,
  repository: RepositoryPlace | undefined,
  hasControl: boolean,
): Promise<Pushed> {
  const { tip, tags } = source.state;
  const copied = await makeBranch(context, source, { folder, repository, hasControl, tip, tags });
  return {
    url: folder.url,
    outcome: 'created',
    revno: tip.number,
    revisionId: asUnicode(tip.revision),
    copied,
    tagConflicts: [],
    done: [
      `Made the branch ${displayUrl(folder.url)} at revision ${tip.number}, and copied ${plural(copied, 'revision')}.`,
    ],
    warnings: source.warnings,
  };
}

/** A bound branch must never be ahead of its master, so the master is moved first, and only if both can be. */
async function update(context: Context, source: Source, target: BranchPlace): Promise<Pushed> {
  const { provider, options } = context;
  const { master: link } = target.settings;
  const master = link === undefined ? target : await follow(context, target.control, link);
  const places = master.url === target.url ? [target] : [master, target];
  for (const { repository } of places) requireSameFormat(source.place.repository, repository);
  const held = await Promise.all(
    places.map(async (place) => {
      const { root } = place.control;
      const lock = await provider.lockDirectory(
        root.clone(branchLock(place.name).path),
        root.clone(CONTROL),
        options.borrow,
      );
      return { place, lock };
    }),
  );
  options.onProgress?.("Taking the target's lock");
  const hold = await takeAll(held.map(({ lock }) => lock).reverse(), { waitMs: LOCK_WAIT_MS });
  const work = async (): Promise<Pushed> => {
    const plans: Advance[] = [];
    for (const { place, lock } of held) plans.push(await planAdvance(context, source, place, lock));
    const results: Pushed[] = [];
    for (const plan of plans) results.push(describe(plan, await advance(context, source, plan)));
    return results.reduce((before, result) => ({
      ...result,
      tagConflicts: [...new Set([...before.tagConflicts, ...result.tagConflicts])],
      done: [...before.done, ...result.done],
      warnings: [...before.warnings, ...result.warnings],
    }));
  };
  const pushed = await releaseAfter(hold, work(), ({ done }) => done.join(' '));
  return { ...pushed, warnings: [...source.warnings, ...pushed.warnings] };
}

function describe({ place, relation, tip, merged }: Advance, copied: number): Pushed {
  const { label, trees } = place;
  const news = {
    ahead: `Pushed ${plural(copied, 'revision')}. ${label} is now at revision ${tip.number}.`,
    same: `${label} has every revision already, and is at revision ${tip.number}.`,
    behind: `${label} is ahead, at revision ${tip.number}, so there was no revision to push.`,
  };
  const { added, conflicts } = merged;
  const warnings = (relation === 'ahead' ? trees : []).map(
    ({ root }) => `The working tree in ${displayUrl(root.url)} was not changed. Run "brz update" there.`,
  );
  if (conflicts.length > 0)
    warnings.push(
      `${label} keeps its own revision for ${plural(conflicts.length, 'conflicting tag')}: ${someOf(conflicts.map(shown))}. To move one, use "brz tag --force" there.`,
    );
  return {
    url: place.url,
    outcome: relation === 'ahead' ? 'moved' : 'unchanged',
    revno: tip.number,
    revisionId: asUnicode(tip.revision),
    copied,
    tagConflicts: conflicts.map(asUnicode),
    done: [news[relation], ...(added > 0 ? [`Added ${plural(added, 'tag')}.`] : [])],
    warnings,
  };
}
