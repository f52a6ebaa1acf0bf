import { l10n, Uri, window } from 'vscode';
import { lastSegment } from '../../core/doors/locations';
import type { CheckReport, Finding } from '../../core/doors/maintenance';
import type { Context } from '../state/context';
import { isTypable } from '../state/report-page';
import { inert } from '../ui/inert';

/** Types a finding's command and leaves Enter to the person. A terminal that is open may be running anything. */
export function typeCommand(report: CheckReport, finding: Finding): void {
  if (!isTypable(report, finding)) return;
  const name = inert(l10n.t('Mend {0}', lastSegment(report.repository)), 60);
  const terminal = window.createTerminal({ name, cwd: Uri.parse(report.repository), isTransient: true });
  terminal.show();
  terminal.sendText(finding.command, false);
}

/** The argument names a finding, and never a text: any extension or link can call a command. */
export function typeFromReport({ reports }: Context, argument: unknown): void {
  const { uri, finding } = (argument ?? {}) as { uri?: Uri; finding?: number };
  const report = reports.reportOf(uri);
  const chosen = report?.findings.find((_, index) => index === finding);
  if (report && chosen) typeCommand(report, chosen);
}
