import type { CheckReport, Offer } from '../../checks/report';
import type { ControlDirectory } from '../control-directory';
import type { Checksums } from '../packs/pack-files';
import { examineBases, findStacked } from './bases';
import { diagnoseBranch, diagnoseCut, isLeft, strandedTreeFindings } from './branch-diagnosis';
import { examineOpening, examineOtherFiles, readBranches } from './branches';
import { examineLayout, type ControlFault } from './control-files';
import { combine, finding, type Diagnosis } from './diagnosis';
import { examine, type Examination } from './examination';
import { absenceOf } from './history';
import { findLeftovers, findUnfinishedBackups, type Leftover } from './leftovers';
import { leftoverFindings, notExamined, omissions, packingFindings } from './notes';
import { diagnoseDeltas, diagnosePacks } from './pack-diagnosis';
import type { BazaarFinding } from './report';
import type { Subject, Subjects } from './subject';
import { branchUrl } from './tips';

/** A report, with what it was made from. */
export interface Checked extends Pick<Required<Diagnosis>, 'mends' | 'choices'> {
  readonly report: CheckReport;
  readonly examination: Examination;
  readonly controls: readonly ControlDirectory[];
  readonly leftovers: readonly Leftover[];
  /** The damage to packs and branches, as against that to settings and working trees. */
  readonly historyDamage: readonly BazaarFinding[];
  /** Why some branch of the repository is not known to be sound. */
  readonly unread: readonly BazaarFinding[];
  /** The damaged repositories that its branches are stacked on. */
  readonly damagedBases: readonly Subject[];
}

export interface Extent {
  /** A branch's neighbours in its shared repository are checked too. */
  readonly allBranches: boolean;
  /** Given, packs are verified, and working trees are examined. */
  readonly checksums?: Checksums;
}

const isDamage = ({ severity }: BazaarFinding): boolean => severity === 'error';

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
  const [{ treeFaults }, examination, otherFaults, inControls, backups, stacked] = await Promise.all([
    reading,
    examining,
    examineOtherFiles(subject, controls),
    files.listable && format ? findLeftovers(subject, controls, isListed) : [],
    findUnfinishedBackups(subject, controls),
    findStacked(controls),
  ]);
  const leftovers = [...inControls, ...backups];

  const { names, counts, close } = examination;
  const history = diagnoseHistory(subject, examination, subjects);
  // Where a branch's history says that its base is away, that says enough.
  const away = new Set(
    close?.troubles.flatMap(({ tip, trouble }) => (absenceOf(trouble)?.isAway ? branchUrl(tip.branch) : [])),
  );
  const reachable = stacked.filter(({ branch }) => !away.has(branchUrl(branch)));
  const bases = await examineBases(reachable, controls, subjects, (base) => examineBase(base, subjects, extent));
  const openingFaults = await examineOpening(subject, controls, isVerified);
  const others = combine([...openingFaults, ...otherFaults, ...treeFaults].map(diagnoseFile));
  const found = [
    ...history.findings,
    ...bases.findings,
    ...others.findings,
    ...(close && !isLeft(close, subjects.options.tips) ? strandedTreeFindings(close) : []),
  ];
  const faults = found.filter(({ code }) => code !== 'not-examined');
  const unreached = found.filter(({ code }) => code === 'not-examined');
  const unexamined = omissions({
    isVerified,
    isListable: files.listable,
    hasAllBranches: unread.length === 0,
    hasAllBases: unreached.length === 0,
  });
  unread.push(...unreached);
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
  const extents = {
    checked: !!format,
    verified: format && isVerified && unreached.length === 0,
    ...(format && { unexamined }),
  };
  const offers: Offer[] = ['repair', 'cleanUp', 'backUp', 'pack'];
  if (extents.verified === false) offers.push('verify');
  return {
    report: { repository: root.url, system: 'bazaar', offers, format: marker, ok, ...extents, ...totals, findings },
    examination,
    controls,
    leftovers,
    // Missing folders are made before anything is moved into them.
    mends: [...others.mends, ...history.mends],
    choices: history.choices,
    historyDamage: history.findings.filter(isDamage),
    unread,
    damagedBases: bases.damaged,
  };
}

/** Only its history, and what Breezy reads to open it: its working tree and its locks are nothing to a stacked branch. */
async function examineBase(base: Subject, subjects: Subjects, { checksums }: Extent): Promise<BazaarFinding[]> {
  const { control, format } = base;
  const branches = await readBranches(base, [control], subjects, false);
  const examination = format ? await examine({ ...base, format }, branches, subjects, checksums) : {};
  // A further base that is away is met next.
  const troubles = examination.close?.troubles.filter(({ trouble }) => !absenceOf(trouble)?.isAway) ?? [];
  const own = { ...examination, close: examination.close && { ...examination.close, troubles } };
  const layout = checksums ? await examineLayout(control, { isNamed: true, withTree: false }) : [];
  return [...combine([diagnoseHistory(base, own, subjects), ...layout.map(diagnoseFile)]).findings];
}

function diagnoseHistory({ root, format }: Subject, examination: Examination, subjects: Subjects): Required<Diagnosis> {
  const { close } = examination;
  if (!close || !format) return combine([]);
  const { tips } = subjects.options;
  const leaves = isLeft(close, tips);
  const packs = diagnosePacks(root, format, examination, close, leaves);
  // The other troubles would come only of a new list.
  if (leaves) return combine([packs, ...close.cuts.map(diagnoseCut)]);
  const branches = close.troubles.map((troubled) => diagnoseBranch(troubled, tips));
  return combine([packs, ...branches, diagnoseDeltas(close)]);
}

function diagnoseFile({ code, severity, message, mend }: ControlFault): Diagnosis {
  return { findings: [finding(code, severity, message, mend !== undefined)], mends: mend ? [mend] : [] };
}
