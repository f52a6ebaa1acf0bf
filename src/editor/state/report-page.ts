/** Lays out a check of Bazaar as plain text, and says which action belongs above which line. */
import { l10n } from 'vscode';
import { displayUrl } from '../../core/doors/locations';
import type { CheckReport, Finding } from '../../core/doors/maintenance';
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
}

export const blank: Line = { text: '' };

function bullet(text: string, ...actions: Action[]): Line {
  return { text: `  - ${text}`, actions };
}

export function section(title: string, lines: readonly Line[], ...actions: Action[]): Line[] {
  return lines.length === 0 ? [] : [blank, { text: title, actions }, ...lines];
}

function verdictOf({ checked, ok, verified, unexamined = [] }: CheckReport, damage: readonly Finding[]): string[] {
  if (ok && !checked) return [l10n.t('Not checked.'), l10n.t('Nothing is known of this repository, good or bad.')];
  if (ok)
    return [
      l10n.t('No damage was found. Not examined: {0}.', unexamined.join('; ')),
      verified
        ? l10n.t('As far as this check can see, your committed work is all right.')
        : l10n.t('Damage there would not show here. Verify reads all of the packs, which on a server downloads them.'),
    ];
  const repairable = damage.filter((finding) => finding.repairable).length;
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

function countsOf({ packs, revisions, bytes }: CheckReport): Fact[] {
  const unknown = l10n.t('could not be counted');
  return [
    [l10n.t('Packs:'), packs?.toLocaleString() ?? unknown],
    [l10n.t('Revisions:'), revisions?.toLocaleString() ?? unknown],
    [l10n.t('Size:'), bytes === null ? unknown : formatBytes(bytes)],
  ];
}

export function factsOf({ report, time }: Checked, counts: readonly Fact[] = []): Line[] {
  const facts: Fact[] = [
    [l10n.t('Repository:'), displayUrl(report.repository)],
    ...counts,
    [l10n.t('Format:'), report.format],
    [l10n.t('As of:'), time.toLocaleString()],
  ];
  return facts.map(([name, value]) => ({ text: `  ${name.padEnd(12)} ${value}` }));
}

export function layOut(checked: Checked): Line[] {
  const { report, done } = checked;
  const { ok, findings } = report;
  const damage = findings.filter(({ severity }) => severity === 'error');
  const packing = findings.filter(({ code }) => code === 'pack-due');
  const leftovers = findings.filter(({ severity, code }) => severity === 'warning' && code !== 'pack-due');
  const notes = findings.filter(({ severity, code }) => severity === 'info' && code !== 'pack-due');
  const bullets = (some: readonly Finding[]): Line[] =>
    some.map(({ message, repairable }) => (repairable ? bullet(message, 'repair') : bullet(message)));
  // Unlisted packs may hold work, so Clean Up keeps them.
  const cleanUp: Action[] = leftovers.some(({ code }) => !code.startsWith('unlisted-')) ? ['cleanUp'] : [];
  const packers: Action[] = checked.canRunBrz ? ['repack', 'pack'] : ['repack'];
  const [verdict = '', advice = ''] = verdictOf(report, damage);
  const lines = [
    { text: verdict, actions: ['check', 'backUp'] } satisfies Line,
    { text: advice },
    blank,
    ...factsOf(checked, report.checked ? countsOf(report) : []),
    ...section(
      l10n.t('Just done'),
      done.map((step) => bullet(step)),
    ),
    ...section(
      l10n.t('Damage'),
      // Where a branch's place is in doubt, Repair asks.
      damage.map(({ code, message, repairable }) =>
        repairable || /^(tip|history)-/.test(code) ? bullet(message, 'repair') : bullet(message),
      ),
    ),
    ...(ok
      ? section(l10n.t('Leftovers (not damage)'), bullets(leftovers), ...cleanUp)
      : section(l10n.t('Leftovers (keep them while there is damage)'), bullets(leftovers))),
    ...(ok
      ? section(l10n.t('Packing (not damage)'), bullets(packing), ...packers)
      : section(
          l10n.t('Packing (not damage)'),
          packing.length === 0 ? [] : [...bullets(packing), bullet(l10n.t('Do not pack while there is damage.'))],
        )),
    ...section(l10n.t('Not examined'), bullets(notes)),
  ];
  return lines.map((line) => ({ ...line, text: printable(line.text, 8000) }));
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
