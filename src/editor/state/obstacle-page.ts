/** Lays out a check of Git, Mercurial or Jujutsu, whose findings are mended by a command. */
import { l10n } from 'vscode';
import { displayUrl, isLocalUrl } from '../../core/doors/locations';
import {
  isUnended,
  reservationsOf,
  withoutCommand,
  type CheckReport,
  type Finding,
} from '../../core/doors/maintenance';
import { printable } from '../../core/doors/support';
import { blank, factsOf, section, type Checked, type Line } from './report-page';

/** A control character would act as a key. The editor expands `${…}` in a terminal's folder, which would then be another. */
export function isTypable({ repository }: CheckReport, finding: Finding): finding is Finding & { command: string } {
  const { command } = finding;
  if (!command || printable(command, Infinity) !== command) return false;
  return isLocalUrl(repository) && !displayUrl(repository).includes('${');
}

function verdictOf(report: CheckReport): [string, ...string[]] {
  const { repository, ok, findings } = report;
  if (!ok)
    return [
      l10n.t('Something other than a lock blocks work here.'),
      process.platform === 'win32' && isLocalUrl(repository)
        ? l10n.t(
            'Run the commands in PowerShell, from the top down, in the folder of the repository. Then check again.',
          )
        : l10n.t('Run the commands from the top down, in the folder of the repository. Then check again.'),
    ];
  const but = findings.some(isUnended)
    ? l10n.t('No damage was found, but work here has not ended.')
    : l10n.t('No damage was found, but see below.');
  return [findings.length === 0 ? l10n.t('No obstacle was found.') : but, ...reservationsOf(report)];
}

export function layOutObstacles(checked: Checked): Line[] {
  const { report } = checked;
  const linesOf = (wanted: Finding['severity']): Line[] =>
    report.findings.flatMap((finding, index) => {
      if (finding.severity !== wanted) return [];
      // A page does not wrap, so each sentence has a line, and the command has its own.
      const { command } = finding;
      const sentences = withoutCommand(finding).split(/(?<=\.) (?=[A-Z])/);
      const lines: Line[] = sentences.map((text, at) => ({ text: `${at === 0 ? '  - ' : '    '}${text}` }));
      const typed = isTypable(report, finding) ? index : undefined;
      return command ? [...lines, { text: `      ${command}`, finding: typed }] : lines;
    });
  const [verdict, ...advice] = verdictOf(report);
  const lines: Line[] = [
    { text: verdict, actions: ['check'] },
    ...advice.map((text) => ({ text })),
    blank,
    ...factsOf(checked),
    ...section(l10n.t('Obstacles'), linesOf('error')),
    ...section(l10n.t('Worth a look'), linesOf('warning')),
    ...section(l10n.t('Notes'), linesOf('info')),
  ];
  return lines.map((line) => ({ ...line, text: printable(line.text, 8000) }));
}
