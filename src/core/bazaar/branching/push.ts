import { isDeepStrictEqual } from 'node:util';
import { LockkeeperError, tolerating } from '../../support/errors';
import { plural, someOf } from '../../support/format';
import { displayUrl, parseLocation } from '../../support/location';
import { together } from '../../support/work-queue';
import type { Transport } from '../../transport/transport';
import { CONTROL, ControlDirectory } from '../control-directory';
import type { LockDirectory } from '../lock-directory';
import { branchLock } from '../lock-places';
import { LOCK_WAIT_MS, releaseAfter, takeAll } from '../lock-set';
import { asUnicode } from '../records/texts';
import { advance, planAdvance, readStanding, type Advance } from './advance';
import { follow, placeIn, type BranchPlace } from './branch-place';
import { shown } from './branch-state';
import type { Context } from './context';
import { makeBranch } from './new-branch';
import type { Pushed } from './options';
import { explainByOtherSystem } from './other-systems';
import { requireSameFormat, sharedAbove } from './repository-place';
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
    return create(context, source, folder, { repository: await sharedAbove(folder) });
  }
  const target = await placeIn(context, control, location.branch);
  if (target.marker === undefined) return create(context, source, folder, { ...target, hasControl: true });
  return update(context, source, target);
}

async function create(
  context: Context,
  source: Source,
  folder: Transport,
  { repository, hasControl, trees = [] }: Partial<BranchPlace> & { hasControl?: boolean },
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
      ...(folder.capabilities.local && trees.length === 0 ? ['It has no working tree. "brz checkout" makes one.'] : []),
    ],
    warnings: [...source.warnings, ...trees.map(needsUpdate)],
  };
}

/** A bound branch must never be ahead of its master, so the master is moved first, and only if both can be. */
async function update(context: Context, source: Source, target: BranchPlace): Promise<Pushed> {
  const { provider, options } = context;
  const { master: link } = target.settings;
  const master = link === undefined ? target : await follow(context, target.control, link);
  const places = master.url === target.url ? [target] : [master, target];
  for (const { repository } of places) requireSameFormat(source.place.repository, repository);
  const lockOf = ({ control: { root }, name }: BranchPlace): Promise<LockDirectory> =>
    provider.lockDirectory(root.clone(branchLock(name).path), root.clone(CONTROL), options.borrow);
  const held = await Promise.all(places.map(async (place) => ({ place, lock: await lockOf(place) })));
  options.onProgress?.('Comparing the branches');
  // Planning while the lock is taken saves many round trips. Such a plan counts only if the branch is still as it was.
  const drafts = places.map((place) => planAdvance(context, source, place).catch(() => undefined));
  const taking = takeAll(held.map(({ lock }) => lock).reverse(), { waitMs: LOCK_WAIT_MS });
  const hold = await taking.catch((error: unknown) => together(drafts).then(() => Promise.reject(error as Error)));
  const unfinished: Promise<void>[] = [];
  const work = async (): Promise<Pushed> => {
    const plans = await together(
      held.map(async ({ place, lock }, index) => {
        const [draft, standing] = await together([drafts[index], readStanding(context, place)]);
        const isCurrent = draft && isDeepStrictEqual(draft.standing, standing);
        return { plan: isCurrent ? draft : await planAdvance(context, source, place), lock };
      }),
    );
    for (const { plan, lock } of plans) await advance(context, plan, lock, unfinished);
    const results = plans.map(({ plan }) => describe(plan));
    return results.reduce((before, result) => ({
      ...result,
      tagConflicts: [...new Set([...before.tagConflicts, ...result.tagConflicts])],
      done: [...before.done, ...result.done],
      warnings: [...before.warnings, ...result.warnings],
    }));
  };
  const released = releaseAfter(hold, work(), ({ done }) => done.join(' '));
  const [pushed] = await together([released, released.finally(() => together(unfinished))]);
  return { ...pushed, warnings: [...source.warnings, ...pushed.warnings] };
}

const needsUpdate = ({ root }: ControlDirectory): string =>
  `The working tree in ${displayUrl(root.url)} was not changed. Run "brz update" there.`;

function describe({ place, relation, fetch, tip, merged }: Advance): Pushed {
  const copied = fetch?.revisions.length ?? 0;
  const { label, trees } = place;
  const news = {
    ahead: `Pushed ${plural(copied, 'revision')}. ${label} is now at revision ${tip.number}.`,
    same: `${label} has every revision already, and is at revision ${tip.number}.`,
    behind: `${label} is ahead, at revision ${tip.number}, so there was no revision to push.`,
  };
  const { added, conflicts } = merged;
  const warnings = relation === 'ahead' ? trees.map(needsUpdate) : [];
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
