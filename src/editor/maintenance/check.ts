import { l10n } from 'vscode';
import type { CheckReport } from '../../core/bazaar/maintenance/report';
import type { Lock } from '../../core/locks/lock';
import { lastSegment } from '../../core/transport/location';
import { withTarget } from '../commands/command';
import { withProgress } from '../commands/progress';
import type { Context } from '../context';
import type { Actions } from '../messages';
import { findBrz } from './brz';
import { repositoryTarget } from './target';

export const placeToCheck = repositoryTarget(() => l10n.t('Choose the repository to check'));

export function check(context: Context, location: string): Promise<CheckReport> {
  const title = l10n.t('Checking {0}', lastSegment(location));
  return withProgress(context, title, (work) => context.keeper.maintenance.check(location, work));
}

export async function showReport(
  context: Context,
  location: string,
  report: CheckReport,
  done: readonly string[] = [],
): Promise<void> {
  const brz = await findBrz(context.keeper.environment);
  await context.reports.show({
    location,
    report,
    done,
    time: new Date(),
    packObstacle: 'obstacle' in brz ? brz.obstacle : undefined,
  });
}

export async function checkAndShow(context: Context, location: string, done?: readonly string[]): Promise<void> {
  await showReport(context, location, await check(context, location), done);
}

/** The button for the notice after a break: the crash that left these locks may have left damage too. */
export function offerCheck(context: Context, locks: readonly Lock[]): Actions {
  const roots = [...new Set(locks.filter(context.model.isCheckable).map(({ root }) => root))];
  if (roots.length === 0) return {};
  const run = withTarget({ ...placeToCheck, candidates: () => roots }, async (_, root) => {
    await context.consent.require(root);
    await checkAndShow(context, root);
  });
  return {
    [l10n.t('Check Repository')]: () =>
      Promise.resolve(run(context, undefined)).catch((error) => context.messages.failure(error)),
  };
}
