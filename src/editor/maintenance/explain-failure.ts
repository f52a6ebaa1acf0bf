import { l10n } from 'vscode';
import { lastSegment } from '../../core/doors/locations';
import { briefOf, type CheckReport, type Finding } from '../../core/doors/maintenance';
import type { Context } from '../state/context';
import { isTypable } from '../state/report-page';
import { capitalised } from '../ui/wording';
import { checkAndShow } from './check';
import { typeCommand } from './type-command';

/** Tells of the faults that can have stopped a command. */
export function explainFailure(context: Context, report: CheckReport, causes: readonly Finding[]): void {
  const { repository, system } = report;
  const [first] = causes;
  if (!first) return;
  const cause = briefOf(first);
  const more = causes.length > 1 ? ` ${l10n.t('The report has {0} more.', causes.length - 1)}` : '';
  const words = l10n.t(
    '{0} failed in {1}, and this may be why. {2}',
    capitalised(system),
    lastSegment(repository),
    cause,
  );
  context.messages.warn(words + more, {
    ...(isTypable(report, first) && { [l10n.t('Type Command in Terminal')]: () => typeCommand(report, first) }),
    [l10n.t('Show Report')]: () => checkAndShow(context, repository, [], system),
  });
}
