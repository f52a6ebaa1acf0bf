import { displayUrl } from '../../core/doors/locations';
import { caveatOf, reservationsOf, type CheckReport, type FolderReport } from '../../core/doors/maintenance';
import { formatBytes, plural } from '../../core/doors/support';
import { oneLocation } from '../shell/arguments';
import { exitStatus, type Command } from '../shell/command';
import { print, printJson, showingProgress, warnOfProblems } from '../shell/output';

export const checkCommand: Command = {
  name: 'check',
  synopsis: '[--json] [--verify] LOCATION',
  summary: 'Look for what else blocks work: damage, or work left half done. It only reads.',
  options: {
    verify: { help: 'Read all of the history too, which a quick check leaves out' },
  },
  emptyDocument: { ok: false, packs: null, revisions: null, findings: [] },

  async run(args, { keeper, interactive }) {
    const options = { interactive, verify: args.has('verify') || undefined };
    const report = await showingProgress((onProgress) =>
      keeper.maintenance.checkAll(oneLocation(args.operands), { ...options, onProgress }),
    );
    if ('reports' in report) return printFolder(report, args.has('json'));
    const canGoDeeper = report.ok && report.offers.includes('verify') && !options.verify;
    if (args.has('json')) printJson(report);
    else print([...describeReport(report), ...(canGoDeeper ? ['To read all of the history too, add --verify.'] : [])]);
    return report.ok ? exitStatus.done : exitStatus.failed;
  },
};

function printFolder(folder: FolderReport, asJson: boolean): number {
  const { ok, reports, errors } = folder;
  if (asJson)
    printJson({ ...folder, packs: null, revisions: null, findings: reports.flatMap(({ findings }) => findings) });
  else {
    print(reports.flatMap((report) => [...describeReport(report), '']));
    warnOfProblems(errors);
    const unsound = reports.filter((report) => !report.ok).length;
    const unchecked = errors.length > 0 ? ` ${plural(errors.length, 'place')} could not be checked.` : '';
    print([`Checked ${plural(reports.length, 'place')}: ${unsound} damaged or blocked.${unchecked}`]);
  }
  return ok ? exitStatus.done : exitStatus.failed;
}

function headlineOf(report: CheckReport): string {
  const { repository, offers, ok, checked, packs, revisions, bytes } = report;
  const counts = [
    packs !== null && plural(packs, 'pack'),
    revisions !== null && plural(revisions, 'revision'),
    bytes !== null && formatBytes(bytes),
  ].filter(Boolean);
  const place = displayUrl(repository) + (counts.length > 0 ? ` (${counts.join(', ')})` : '');
  if (!ok) return offers.includes('repair') ? `Damage found in ${place}.` : `Work is blocked in ${place}.`;
  if (!checked) return `Nothing is known of ${place}.`;
  const but = { unended: ', but work there has not ended', other: ', but see below', none: '' }[caveatOf(report)];
  return [`No damage found in ${place}${but}.`, ...reservationsOf(report)].join(' ');
}

export function describeReport(report: CheckReport): string[] {
  const { repository, offers, findings } = report;
  const fault = offers.includes('repair') ? 'Damage:' : 'Obstacle:';
  const row = (label: string, text: string): string => `  ${label.padEnd(fault.length)} ${text}`;
  // cmd.exe and Git Bash cannot run those that have two steps.
  const shell = process.platform === 'win32' && repository.startsWith('file:') ? ', in PowerShell' : '';
  return [
    headlineOf(report),
    ...findings.flatMap(({ severity, message, explanation = message, command }) => [
      row(severity === 'error' ? fault : 'Note:', explanation),
      ...(command ? [row('Run:', command)] : []),
    ]),
    ...(findings.some(({ command }) => command) ? [`Run the commands in that folder${shell}, from the top down.`] : []),
  ];
}
