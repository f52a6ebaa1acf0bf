import { l10n } from 'vscode';
import { lastSegment } from '../../core/doors/locations';
import type { Lock } from '../../core/doors/locks';
import type { CheckReport, MaintenanceOptions } from '../../core/doors/maintenance';
import { withTarget } from '../commands/command';
import { withProgress } from '../commands/progress';
import type { Context } from '../state/context';
import type { Actions } from '../ui/messages';
import { findBrz } from './brz';
import { repositoryTarget } from './target';

export const placeToCheck = repositoryTarget(l10n.t('Choose the repository to check'), 'canCheck');

export function check(
  context: Context,
  location: string,
  options: Pick<MaintenanceOptions, 'verify' | 'system'> = {},
): Promise<CheckReport> {
  const title = l10n.t('Checking {0}', lastSegment(location));
  return withProgress(context, title, (work) => context.keeper.maintenance.check(location, { ...work, ...options }));
}

export async function showReport(
  context: Context,
  location: string,
  report: CheckReport,
  done: readonly string[] = [],
): Promise<void> {
  const brz = await findBrz(context.keeper.environment);
  await context.reports.show({ location, report, done, time: new Date(), canRunBrz: 'program' in brz });
}

export async function checkAndShow(
  context: Context,
  location: string,
  done?: readonly string[],
  system?: string,
): Promise<void> {
  await showReport(context, location, await check(context, location, { system }), done);
}

/** What the person names may be a folder of repositories. */
export async function checkPlace(context: Context, location: string, verify?: true): Promise<void> {
  const found = await withProgress(context, l10n.t('Checking {0}', lastSegment(location)), (work) =>
    context.keeper.maintenance.checkAll(location, { ...work, verify }),
  );
  await ('reports' in found ? context.reports.showFolder(found) : showReport(context, location, found));
}

/** Each repository once: by the one tree or branch whose lock was broken, or by itself if there were several. */
function placesOf(locks: readonly Lock[]): string[] {
  const places = new Map<string, string>();
  for (const { root, repository } of locks)
    places.set(repository, (places.get(repository) ?? root) === root ? root : repository);
  return [...places.values()];
}

/** The button for the notice after a break: the crash that left these locks may have left damage too. */
export function offerCheck(context: Context, locks: readonly Lock[]): Actions {
  const { maintenance } = context.keeper;
  const places = placesOf(locks.filter(({ system, kind }) => kind !== 'config' && maintenance.canCheck(system)));
  if (places.length === 0) return {};
  const run = withTarget({ ...placeToCheck, candidates: () => places }, async (_, place) => {
    await context.consent.require(place);
    await checkAndShow(context, place);
  });
  return { [l10n.t('Check Repository')]: () => run(context, undefined) };
}
