/** Repair and Clean Up act only on the plan that was shown and confirmed. */
import { commands, l10n } from 'vscode';
import { displayUrl, formatUrl, lastSegment, parseLocation } from '../../core/doors/locations';
import type { MaintenanceOptions, Outcome, Plan } from '../../core/doors/maintenance';
import { formatBytes, hasCode, plural, printable } from '../../core/doors/support';
import { withTarget, type Command, type CommandTable, type Target } from '../commands/command';
import { admit, withProgress } from '../commands/progress';
import type { Context } from '../state/context';
import { findBrz, runInTerminal } from './brz';
import { check, checkAndShow, placeToCheck, showReport } from './check';
import { pickTips } from './pick-tips';
import { repositoryTarget } from './target';
import { typeFromReport } from './type-command';

interface PlannedAction {
  plan(options: MaintenanceOptions): Promise<Plan>;
  apply(plan: Plan, options: MaintenanceOptions): Promise<Outcome>;
  readonly question: string;
  readonly button: string;
  readonly working: string;
  readonly nothingToDo: string;
}

async function carryOut(context: Context, location: string, action: PlannedAction): Promise<void> {
  const { log, messages, reports } = context;
  const planWith = (tips?: MaintenanceOptions['tips']): Promise<Plan> =>
    withProgress(context, l10n.t('Checking {0}', lastSegment(location)), (work) => action.plan({ ...work, tips }));
  const first = await planWith();
  const tips = await pickTips(first);
  const plan = tips ? await planWith(tips) : first;
  const { repository, steps, obstacles } = plan;
  if (steps.length === 0) {
    if (obstacles.length === 0) messages.info(action.nothingToDo);
    else messages.warn([l10n.t('Nothing was changed.'), ...obstacles].join(' '));
    return checkAndShow(context, location);
  }
  const detail = [
    displayUrl(repository),
    '',
    ...messages.bullets('Plan', steps),
    ...(obstacles.length === 0 ? [] : ['', l10n.t('Left as it is:'), ...messages.bullets('Left as it is', obstacles)]),
  ];
  if (!(await messages.confirm(action.question, detail, action.button))) return;

  const { done, savedIn, report } = await withProgress(context, action.working, (work) =>
    action.apply(plan, work),
  ).catch((error: unknown) => {
    // Unless the lock kept it out, it may have stopped halfway.
    if (!hasCode(error, 'lock-contention')) reports.expire(repository);
    throw error;
  });
  const account =
    savedIn === undefined ? done : [...done, l10n.t('Copies of what was replaced are in {0}', displayUrl(savedIn))];
  for (const line of account) log.info(printable(`${repository}: ${line}`));
  await showReport(context, location, report, account);
}

function repair(context: Context, location: string): Promise<void> {
  const { maintenance } = context.keeper;
  const name = lastSegment(location);
  return carryOut(context, location, {
    plan: (options) => maintenance.planRepair(location, options),
    apply: (plan, options) => maintenance.repair(plan, options),
    question: l10n.t('Repair the repository of {0}?', name),
    button: l10n.t('Repair'),
    working: l10n.t('Repairing {0}', name),
    nothingToDo: l10n.t('There is nothing to repair in {0}.', name),
  });
}

function cleanUp(context: Context, location: string): Promise<void> {
  const { maintenance } = context.keeper;
  const name = lastSegment(location);
  return carryOut(context, location, {
    plan: (options) => maintenance.planCleanUp(location, options),
    apply: (plan, options) => maintenance.cleanUp(plan, options),
    question: l10n.t('Delete these leftovers of {0} for good?', name),
    button: l10n.t('Clean Up'),
    working: l10n.t('Cleaning up {0}', name),
    nothingToDo: l10n.t('There is nothing to clean up in {0}.', name),
  });
}

async function backUp(context: Context, location: string): Promise<void> {
  const { keeper, log, messages } = context;
  const title = l10n.t('Backing up {0}', lastSegment(location));
  const { url, files, bytes, note } = await withProgress(context, title, (work) =>
    keeper.maintenance.backUp(location, work),
  );
  const message = l10n.t('Backed up {0} ({1}) to {2}', plural(files, 'file'), formatBytes(bytes), displayUrl(url));
  log.info(printable(message));
  if (note === undefined) messages.info(message);
  else messages.warn(`${message}. ${note}`);
}

async function pack(context: Context, location: string): Promise<void> {
  const { keeper, messages } = context;
  const brz = await findBrz(keeper.environment);
  if ('obstacle' in brz) return messages.warn(brz.obstacle);
  // Packing empties obsolete_packs, which may be all that a repair has to work from.
  const report = await check(context, location, { system: 'bazaar' });
  if (!report.ok) {
    messages.warn(l10n.t('{0} was not packed, because it is damaged.', lastSegment(location)));
    return showReport(context, location, report);
  }
  // As a URL it has no password, cannot pass for an option, and holds nothing that the editor would expand.
  const url = formatUrl(parseLocation(report.repository));
  const status = await runInTerminal('brz pack', brz.program, ['pack', url]);
  if (status !== undefined && status !== 0) {
    messages.warn(l10n.t('brz ended with status {0}. To see why, run this in a terminal: brz pack {1}', status, url));
  }
  await checkAndShow(context, location, status === 0 ? [l10n.t('Ran brz pack.')] : []);
}

function command(target: Target<string>, run: (context: Context, location: string) => Promise<void>): Command {
  return withTarget(target, async (context, given) => {
    try {
      await run(context, await admit(context, given));
    } catch (error) {
      if (!hasCode(error, 'lock-contention')) throw error;
      context.messages.warn(error.message, {
        [l10n.t('Show Locks')]: () => commands.executeCommand('lockkeeper.showLocks'),
      });
    }
  });
}

export const maintenanceCommands: CommandTable = {
  checkRepository: command(placeToCheck, checkAndShow),
  typeCommand: typeFromReport,
  verifyRepository: command(
    repositoryTarget(() => l10n.t('Choose the repository to verify')),
    async (context, location) => showReport(context, location, await check(context, location, { verify: true })),
  ),
  repairRepository: command(
    repositoryTarget(() => l10n.t('Choose the repository to repair')),
    repair,
  ),
  cleanUpRepository: command(
    repositoryTarget(() => l10n.t('Choose the repository to clean up')),
    cleanUp,
  ),
  backUpRepository: command(
    repositoryTarget(() => l10n.t('Choose the place to back up')),
    backUp,
  ),
  packRepository: command(
    repositoryTarget(() => l10n.t('Choose the repository to pack')),
    pack,
  ),
};
