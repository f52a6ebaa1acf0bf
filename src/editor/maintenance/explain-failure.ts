import { l10n } from 'vscode';
import { lastSegment } from '../../core/doors/locations';
import { messageOf, printable } from '../../core/doors/support';
import type { Context } from '../state/context';
import { isTypable } from '../state/report-page';
import { capitalised } from '../ui/wording';
import { checkAndShow } from './check';
import { typeCommand } from './type-command';

/** For a command that failed in this folder with no lock present. It says each cause once, and nothing if there is none. */
export async function explainFailure(context: Context, system: string, folder: string): Promise<void> {
  const { keeper, log, messages, reports } = context;
  const report = await keeper.maintenance
    .check(folder, { system, mayContact: context.consent.mayContact })
    // Nobody asked for this check, and a command often fails because there is no repository.
    .catch((error: unknown) => log.debug(printable(`No check of ${folder}: ${messageOf(error)}`)));
  if (!report) return;
  const { repository } = report;
  const causes = report.findings.filter(({ severity }) => severity === 'error');
  const keys = causes.map(({ code, subject }) => `${code} ${subject}`);
  const known = reports.told.get(repository);
  reports.told.set(repository, new Set(keys));
  const [first] = causes;
  if (!first || keys.every((key) => known?.has(key))) return;

  const cause = first.explanation ?? first.message;
  const more = causes.length > 1 ? ` ${l10n.t('The report has {0} more.', causes.length - 1)}` : '';
  const words = l10n.t(
    '{0} failed in {1}, and this may be why. {2}',
    capitalised(system),
    lastSegment(repository),
    cause,
  );
  messages.warn(words + more, {
    ...(isTypable(report, first) && { [l10n.t('Type Command in Terminal')]: () => typeCommand(report, first) }),
    [l10n.t('Show Report')]: () => checkAndShow(context, repository, [], system),
  });
}
