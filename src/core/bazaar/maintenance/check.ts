import type { ControlDirectory } from '../control-directory';
import { examine, isSound, type Examination } from './examination';
import { damageFindings, finding, leftoverFindings, packingFindings } from './findings';
import { findLeftovers, type Leftover } from './leftovers';
import { findRemedies, type Remedies } from './remedies';
import type { CheckReport, Finding } from './report';
import type { Subject, Subjects } from './subject';

/** A report, with what it was made from. A format without packs has only the report. */
export interface Checked {
  readonly report: CheckReport;
  readonly examination?: Examination;
  readonly remedies?: Remedies;
  readonly leftovers: readonly Leftover[];
  /** Some branch of the repository could not be read. */
  readonly incomplete: boolean;
}

/** Only reads. With `allBranches`, a branch's neighbours in its shared repository are checked too. */
export async function check(subject: Subject, subjects: Subjects, allBranches = false): Promise<Checked> {
  const { root, marker, format, files } = subject;
  const unknown = { repository: root.url, format: marker, packs: null, revisions: null, bytes: null };
  if (!format) {
    const findings = [
      finding('not-checked', 'info', `Not checked: the format "${marker}" has no packs. Run "brz check".`),
    ];
    return { report: { ...unknown, ok: true, checked: false, findings }, leftovers: [], incomplete: false };
  }

  const unread: Finding[] = [];
  subjects.options.onProgress?.('Finding the branches');
  const controls: ControlDirectory[] = await subjects.controlsOf(subject, allBranches, ({ message }) =>
    unread.push(finding('not-examined', 'info', `Some branches were not examined: ${message}`)),
  );
  const examining = examine(subject, format, controls, subjects);
  const isListed = examining.then(
    ({ names }) =>
      (pack: string) =>
        names?.has(pack) ?? true,
    () => () => true,
  );
  const [examination, leftovers] = await Promise.all([
    examining,
    files.listable ? findLeftovers(subject, controls, isListed) : [],
  ]);
  const ok = isSound(examination);
  const remedies = ok ? { restore: [] } : await findRemedies(subject, format, examination, subjects);

  const { names, packs } = examination;
  const isCounted = names && packs.every((pack) => pack.revisions);
  const revisions = isCounted ? packs.reduce((sum, pack) => sum + (pack.revisions?.keyCount ?? 0), 0) : null;
  const findings = [
    ...damageFindings(examination, remedies, leftovers),
    ...leftoverFindings(leftovers),
    ...(ok && revisions !== null ? packingFindings(examination, revisions) : []),
    ...unread,
    ...(files.listable
      ? []
      : [
          finding(
            'not-examined',
            'info',
            'Leftovers were not looked for, since this protocol cannot list directories.',
          ),
        ]),
    finding(
      'not-examined',
      'info',
      'Not examined: the contents of the packs, most pages of their indices, history below the tips, the branches\' settings and tags, and the working tree. "brz check" does that.',
    ),
  ];
  const counts = names && { packs: packs.length, revisions, bytes: packs.reduce((sum, { bytes }) => sum + bytes, 0) };
  return {
    report: { ...unknown, ...counts, ok, checked: true, findings },
    examination,
    remedies,
    leftovers,
    incomplete: unread.length > 0,
  };
}
