/** An action that changes a repository acts only on the plan that was shown and confirmed. */
import { l10n } from 'vscode';
import { displayUrl, lastSegment } from '../../core/doors/locations';
import type { MaintenanceOptions, Outcome, Plan } from '../../core/doors/maintenance';
import { hasCode, printable } from '../../core/doors/support';
import { withProgress } from '../commands/progress';
import type { Context } from '../state/context';
import { checkAndShow, showReport } from './check';
import { pickTips } from './pick-tips';

interface PlannedAction {
  plan(options: MaintenanceOptions): Promise<Plan>;
  apply(plan: Plan, options: MaintenanceOptions): Promise<Pick<Outcome, 'done' | 'savedIn'> & Partial<Outcome>>;
  /** The place to report on afterwards, where that is not the one that was named. */
  resultAt?(plan: Plan): string;
  readonly question: string;
  readonly button: string;
  readonly working: string;
  readonly nothingToDo: string;
}

export async function carryOut(context: Context, location: string, action: PlannedAction): Promise<void> {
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
    return checkAndShow(context, action.resultAt?.(plan) ?? location);
  }
  const part = (heading: string, name: string, lines: readonly string[]): string[] =>
    lines.length === 0 ? [] : ['', heading, ...messages.bullets(name, lines)];
  const detail = plan.warnsFirst
    ? [
        displayUrl(repository),
        ...part(l10n.t('Warnings:'), 'Warning', obstacles),
        ...part(l10n.t('Plan:'), 'Plan', steps),
      ]
    : [
        displayUrl(repository),
        '',
        ...messages.bullets('Plan', steps),
        ...part(l10n.t('Left as it is:'), 'Left as it is', obstacles),
      ];
  if (!(await messages.confirm(action.question, detail, action.button))) return;

  const { done, savedIn, report } = await withProgress(context, action.working, (work) =>
    context.holds.lend((borrow) => action.apply(plan, { ...work, borrow })),
  ).catch((error: unknown) => {
    // Unless the lock kept it out, it may have stopped halfway.
    if (!hasCode(error, 'lock-contention')) reports.expire(repository);
    throw error;
  });
  const account =
    savedIn === undefined ? done : [...done, l10n.t('Copies of what was replaced are in {0}', displayUrl(savedIn))];
  for (const line of account) log.info(printable(`${repository}: ${line}`));
  const place = action.resultAt?.(plan) ?? location;
  await (report ? showReport(context, place, report, account) : checkAndShow(context, place, account));
}
