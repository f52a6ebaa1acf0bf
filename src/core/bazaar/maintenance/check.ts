import type { CheckReport } from '../../locks/report';
import type { ControlDirectory } from '../control-directory';
import type { Checksums } from '../packs/pack-files';
import { diagnoseBranch, strandedTreeFindings } from './branch-diagnosis';
import { examineOpening, examineOtherFiles, readBranches } from './branches';
import type { ControlFault } from './control-files';
import { combine, finding, type Diagnosis } from './diagnosis';
import { examine, type Examination } from './examination';
import { findLeftovers, findUnfinishedBackups, type Leftover } from './leftovers';
import { leftoverFindings, notExamined, packingFindings } from './notes';
import { diagnoseDeltas, diagnosePacks } from './pack-diagnosis';
import type { Finding } from './report';
import type { Subject, Subjects } from './subject';

/** A report, with what it was made from. */
export interface Checked extends Pick<Required<Diagnosis>, 'mends' | 'choices'> {
  readonly report: CheckReport;
  readonly examination: Examination;
  readonly controls: readonly ControlDirectory[];
  readonly leftovers: readonly Leftover[];
  /** The damage to packs and branches, as against that to settings and working trees. */
  readonly historyDamage: readonly Finding[];
  /** Why some branch of the repository is not known to be sound. */
  readonly unread: readonly Finding[];
}

export interface Extent {
  /** A branch's neighbours in its shared repository are checked too. */
  readonly allBranches: boolean;
  /** Given, packs are verified, and working trees are examined. */
  readonly checksums?: Checksums;
}

const isDamage = ({ severity }: Finding): boolean => severity === 'error';

/** Only reads. */
export async function check(subject: Subject, subjects: Subjects, extent: Extent): Promise<Checked> {
  const { root, marker, format, files } = subject;
  const unread = format
    ? []
    : [finding('not-checked', 'info', `Not checked: the format "${marker}" has no packs. Run "brz check".`)];
  subjects.options.onProgress?.('Finding the branches');
  const controls = await subjects.controlsOf(subject, extent.allBranches, ({ code, message }) => {
    unread.push(
      code === 'damaged'
        ? finding('format-unreadable', 'error', message)
        : finding('not-examined', 'info', `Some branches were not examined: ${message}`),
    );
  });
  const isVerified = extent.checksums !== undefined;
  const reading = readBranches(subject, controls, subjects, isVerified);
  const examining = reading.then((branches): Examination | Promise<Examination> =>
    format ? examine({ ...subject, format }, branches, subjects, extent.checksums) : {},
  );
  const isListed = examining.then(
    ({ names }) =>
      (pack: string) =>
        names?.has(pack) ?? true,
    () => () => true,
  );
  const [{ treeFaults }, examination, otherFaults, inControls, backups] = await Promise.all([
    reading,
    examining,
    examineOtherFiles(subject, controls),
    files.listable && format ? findLeftovers(subject, controls, isListed) : [],
    findUnfinishedBackups(subject, controls),
  ]);
  const leftovers = [...inControls, ...backups];

  const { names, counts, close } = examination;
  const history = diagnoseHistory(subject, examination, subjects);
  const troubled = close?.troubles.map(({ tip }) => tip.branch) ?? [];
  const openingFaults = await examineOpening(subject, controls, troubled, isVerified);
  const others = combine([...openingFaults, ...otherFaults, ...treeFaults].map(diagnoseFile));
  const faults = [...history.findings, ...others.findings, ...(close ? strandedTreeFindings(close) : [])];
  const ok = ![...faults, ...unread].some(isDamage);
  const findings = [
    ...faults,
    ...leftoverFindings(leftovers),
    ...(ok && counts ? packingFindings(counts) : []),
    ...unread,
    ...(format ? notExamined(files.listable, isVerified) : []),
  ];
  const total = (field: 'revisions' | 'bytes'): number | null =>
    counts ? counts.reduce((sum, pack) => sum + pack[field], 0) : null;
  const totals = { packs: names?.size ?? null, revisions: total('revisions'), bytes: total('bytes') };
  const extents = { checked: !!format, verified: format && isVerified };
  return {
    report: { repository: root.url, format: marker, ok, ...extents, ...totals, findings },
    examination,
    controls,
    leftovers,
    // Missing folders are made before anything is moved into them.
    mends: [...others.mends, ...history.mends],
    choices: history.choices,
    historyDamage: history.findings.filter(isDamage),
    unread,
  };
}

function diagnoseHistory({ root, format }: Subject, examination: Examination, subjects: Subjects): Required<Diagnosis> {
  const { close } = examination;
  if (!close || !format) return combine([]);
  const packs = diagnosePacks(root, format, examination, close);
  const branches = close.troubles.map((troubled) => diagnoseBranch(troubled, subjects.options.tips));
  return combine([packs, ...branches, diagnoseDeltas(close)]);
}

function diagnoseFile({ code, severity, message, mend }: ControlFault): Diagnosis {
  return { findings: [finding(code, severity, message, mend !== undefined)], mends: mend ? [mend] : [] };
}
