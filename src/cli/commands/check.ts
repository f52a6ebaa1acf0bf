import { displayUrl } from '../../core/doors/locations';
import { isUnended, reservationsOf, withoutCommand, type CheckReport } from '../../core/doors/maintenance';
import { formatBytes, plural } from '../../core/doors/support';
import { oneLocation } from '../shell/arguments';
import { exitStatus, type Command } from '../shell/command';
import { print, printJson, showingProgress } from '../shell/output';

export const checkCommand: Command = {
  name: 'check',
  synopsis: '[--json] [--verify] LOCATION',
  summary: 'Look for what else blocks work: damage, or work left half done. It only reads.',
  options: {
    verify: { help: "Read all of the history too: Git's objects, and Bazaar's packs on a server" },
  },
  emptyDocument: { ok: false, packs: null, revisions: null, findings: [] },

  async run(args, { keeper, interactive }) {
    const options = { interactive, verify: args.has('verify') || undefined };
    const report = await showingProgress((onProgress) =>
      keeper.maintenance.check(oneLocation(args.operands), { ...options, onProgress }),
    );
    if (args.has('json')) printJson(report);
    else print(report.system === undefined ? describeReport(report) : describeObstacles(report));
    return report.ok ? exitStatus.done : exitStatus.failed;
  },
};

function describeObstacles(report: CheckReport): string[] {
  const { repository, ok, findings } = report;
  const labels = { error: 'Obstacle: ', warning: 'Note:     ', info: 'Note:     ' };
  const place = displayUrl(repository);
  // cmd.exe and Git Bash cannot run those that have two steps.
  const shell = process.platform === 'win32' && repository.startsWith('file:') ? ', in PowerShell' : '';
  const but = findings.some(isUnended)
    ? ', but work there has not ended'
    : findings.length > 0
      ? ', but see below'
      : '';
  return [
    ok ? [`No damage found in ${place}${but}.`, ...reservationsOf(report)].join(' ') : `Work is blocked in ${place}.`,
    ...findings.flatMap((finding) => [
      `  ${labels[finding.severity]}${withoutCommand(finding)}`,
      ...(finding.command ? [`  Run:      ${finding.command}`] : []),
    ]),
    ...(findings.some(({ command }) => command) ? [`Run the commands in that folder${shell}, from the top down.`] : []),
  ];
}

export function describeReport(report: CheckReport): string[] {
  const { repository, ok, checked, packs, revisions, bytes, findings, unexamined } = report;
  const omitted = ok && unexamined ? ` Not examined: ${unexamined.join('; ')}.` : '';
  const verdict = ok ? (checked ? 'No damage found in' : 'Nothing is known of') : 'Damage found in';
  const counts = [
    packs !== null && plural(packs, 'pack'),
    revisions !== null && plural(revisions, 'revision'),
    bytes !== null && formatBytes(bytes),
  ].filter(Boolean);
  const labels = { error: 'Damage: ', warning: 'Note:   ', info: '' };
  return [
    `${verdict} ${displayUrl(repository)}${counts.length > 0 ? ` (${counts.join(', ')})` : ''}.${omitted}`,
    ...findings.map(({ severity, message }) => `  ${labels[severity]}${message}`),
  ];
}
