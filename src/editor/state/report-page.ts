/** Lays out a check as plain text, and says which action belongs above which line. */
import { l10n } from 'vscode';
import { displayUrl, isLocalUrl } from '../../core/doors/locations';
import {
  caveatOf,
  isOnlyInTrees,
  reservationsOf,
  type CheckReport,
  type Finding,
  type FolderReport,
} from '../../core/doors/maintenance';
import { formatBytes, printable } from '../../core/doors/support';

export type Action = 'check' | 'verify' | 'repair' | 'cleanUp' | 'backUp' | 'repack' | 'pack';

export interface Checked {
  /** What was named, which may be a branch that uses the repository. */
  readonly location: string;
  readonly report: CheckReport;
  readonly time: Date;
  /** What the action before this check did. */
  readonly done: readonly string[];
  readonly canRunBrz: boolean;
}

export interface Line {
  readonly text: string;
  readonly actions?: readonly Action[];
  /** The index of the finding whose command can be typed from here. */
  readonly finding?: number;
  /** The place whose own report can be opened from here. */
  readonly place?: string;
}

const blank: Line = { text: '' };

/** A control character would act as a key. The editor expands `${…}` in a terminal's folder, which would then be another. */
export function isTypable({ repository }: CheckReport, finding: Finding): finding is Finding & { command: string } {
  const { command } = finding;
  if (!command || printable(command, Infinity) !== command) return false;
  return isLocalUrl(repository) && !displayUrl(repository).includes('${');
}

const inertLine = (line: Line): Line => ({ ...line, text: printable(line.text, 8000) });

const bullet = (text: string): Line => ({ text: `  - ${text}` });

function section(title: string, lines: readonly Line[], ...actions: Action[]): Line[] {
  return lines.length === 0 ? [] : [blank, { text: title, actions }, ...lines];
}

function allClearOf(report: CheckReport): string[] {
  const { checked, verified, offers, findings } = report;
  if (!checked) return [l10n.t('Not checked.'), l10n.t('Nothing is known of this repository, good or bad.')];
  const verdict = {
    unended: l10n.t('No damage was found, but work here has not ended.'),
    other: l10n.t('No damage was found, but see below.'),
    none: findings.length === 0 ? l10n.t('No obstacle was found.') : l10n.t('No damage was found.'),
  }[caveatOf(report)];
  return [
    [verdict, ...reservationsOf(report)].join(' '),
    ...(verified ? [l10n.t('As far as this check can see, your committed work is all right.')] : []),
    ...(offers.includes('verify')
      ? [l10n.t('Damage there would not show here. Verify reads all of the history, which on a server downloads it.')]
      : []),
  ];
}

function alarmOf(report: CheckReport, damage: readonly Finding[]): string[] {
  const { repository, offers } = report;
  if (!offers.includes('repair'))
    return [
      l10n.t('Something other than a lock blocks work here.'),
      process.platform === 'win32' && isLocalUrl(repository)
        ? l10n.t(
            'Run the commands in PowerShell, from the top down, in the folder of the repository. Then check again.',
          )
        : l10n.t('Run the commands from the top down, in the folder of the repository. Then check again.'),
    ];
  const repairable = damage.filter((finding) => finding.repairable).length;
  if (repairable === 0 && isOnlyInTrees(report)) {
    return [
      l10n.t('Only a working tree is left to mend. No damage was found in the history.'),
      l10n.t('Follow the advice below, which keeps your files. Then check again.'),
    ];
  }
  if (repairable === 0) {
    return [
      l10n.t('This repository is damaged, and Repair cannot mend it.'),
      l10n.t('Do not commit to it or delete anything. Back it up, and then follow the advice below.'),
    ];
  }
  return [
    repairable === damage.length
      ? l10n.t('This repository is damaged, and Repair can mend it.')
      : l10n.t('This repository is damaged, and Repair can mend part of it.'),
    l10n.t('Do not commit to it yet. Repair shows its plan first, and deletes no data.'),
  ];
}

type Fact = readonly [name: string, value: string];

function factLines(facts: readonly Fact[]): Line[] {
  return facts.map(([name, value]) => ({ text: `  ${name.padEnd(12)} ${value}` }));
}

function countsOf({ packs, revisions, bytes }: CheckReport): Fact[] {
  const unknown = l10n.t('could not be counted');
  return [
    [l10n.t('Packs:'), packs?.toLocaleString() ?? unknown],
    [l10n.t('Revisions:'), revisions?.toLocaleString() ?? unknown],
    [l10n.t('Size:'), bytes === null ? unknown : formatBytes(bytes)],
  ];
}

function factsOf({ report, time }: Checked): Line[] {
  const facts: Fact[] = [
    [l10n.t('Repository:'), displayUrl(report.repository)],
    ...(report.checked && report.offers.includes('pack') ? countsOf(report) : []),
    [l10n.t('Format:'), report.format],
    [l10n.t('As of:'), time.toLocaleString()],
  ];
  return factLines(facts);
}

/** A page does not wrap, so each sentence has a line, and the command has its own. */
function linesOf(report: CheckReport, finding: Finding): Line[] {
  const { message, explanation = message, command, offer } = finding;
  const [first = '', ...rest] = explanation.split(/(?<=\.) (?=[A-Z])/);
  const typed = isTypable(report, finding) ? report.findings.indexOf(finding) : undefined;
  return [
    { ...bullet(first), actions: offer === 'repair' ? [offer] : [] },
    ...rest.map((text) => ({ text: `    ${text}` })),
    ...(command ? [{ text: `      ${command}`, finding: typed }] : []),
  ];
}

function headlineOf(report: CheckReport): string[] {
  const damage = report.findings.filter(({ severity }) => severity === 'error');
  return report.ok ? allClearOf(report) : alarmOf(report, damage);
}

export function layOut(checked: Checked): Line[] {
  const { report, done, canRunBrz } = checked;
  const { ok, offers, findings } = report;
  const packing = findings.filter(({ offer }) => offer === 'pack');
  const having = (severity: Finding['severity']): Finding[] =>
    findings.filter((finding) => finding.severity === severity && !packing.includes(finding));
  const bullets = (some: readonly Finding[]): Line[] => some.flatMap((finding) => linesOf(report, finding));
  const cleanUp: Action[] = ok && findings.some(({ offer }) => offer === 'cleanUp') ? ['cleanUp'] : [];
  const packers: Action[] = !ok ? [] : canRunBrz ? ['repack', 'pack'] : ['repack'];
  const againstPacking = ok || packing.length === 0 ? [] : [bullet(l10n.t('Do not pack while there is damage.'))];
  const leftovers = ok ? l10n.t('Leftovers (not damage)') : l10n.t('Leftovers (keep them while there is damage)');
  const [verdict = '', ...advice] = headlineOf(report);
  const lines: Line[] = [
    { text: verdict, actions: ['check', ...offers.filter((offer) => offer === 'backUp' || offer === 'verify')] },
    ...advice.map((text) => ({ text })),
    blank,
    ...factsOf(checked),
    ...section(l10n.t('Just done'), done.map(bullet)),
    ...section(offers.includes('repair') ? l10n.t('Damage') : l10n.t('Obstacles'), bullets(having('error'))),
    ...section(offers.includes('cleanUp') ? leftovers : l10n.t('Worth a look'), bullets(having('warning')), ...cleanUp),
    ...section(l10n.t('Packing (not damage)'), [...bullets(packing), ...againstPacking], ...packers),
    ...section(l10n.t('Notes'), bullets(having('info'))),
  ];
  return lines.map(inertLine);
}

export function layOutFolder({ folder, ok, reports, errors }: FolderReport, time: Date): Line[] {
  const [sound, unsound] = [reports.filter((report) => report.ok), reports.filter((report) => !report.ok)];
  const entries = (some: typeof reports): Line[] =>
    some.flatMap((report) => [
      { ...bullet(displayUrl(report.location)), place: report.location },
      { text: `    ${headlineOf(report)[0]}` },
    ]);
  const verdict = ok
    ? l10n.t('No damage was found in this folder.')
    : l10n.t(
        '{0} of {1} places in this folder need attention.',
        unsound.length + errors.length,
        reports.length + errors.length,
      );
  const unread = errors.flatMap(({ location, message }) => [bullet(displayUrl(location)), { text: `    ${message}` }]);
  const lines: Line[] = [
    { text: verdict, actions: ['check'] },
    blank,
    ...factLines([
      [l10n.t('Folder:'), displayUrl(folder)],
      [l10n.t('As of:'), time.toLocaleString()],
    ]),
    ...section(l10n.t('Damaged or blocked'), entries(unsound)),
    ...section(l10n.t('Could not be checked'), unread),
    ...section(l10n.t('No damage found'), entries(sound)),
  ];
  return lines.map(inertLine);
}

/** For a tab that outlived its window, or a repository that an interrupted action may have changed. */
export function layOutStale(repository: string): Line[] {
  return [
    {
      text: printable(l10n.t('This report is out of date. Check {0} again.', displayUrl(repository))),
      actions: ['check'],
    },
  ];
}
