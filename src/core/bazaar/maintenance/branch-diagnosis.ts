/** What is wrong with each branch and working tree, and how to mend it. */
import { inertLine } from '../../support/safe-text';
import { displayUrl } from '../../support/location';
import { branchFolder } from '../control-directory';
import { branchLock } from '../lock-places';
import { asUnicode } from '../records/texts';
import { STACK_ADVICE } from './control-files';
import { finding, type Diagnosis } from './diagnosis';
import type { BranchTrouble, CloseLook, Cut } from './examination';
import { absenceOf } from './history';
import type { Mend } from './mend';
import type { BazaarFinding, Choice, MaintenanceOptions } from './report';
import { byLikelihood, clearChoice, type Candidate } from './tip-choice';
import { branchUrl, type Tip } from './tips';

const NAMED_CANDIDATES = 10;

function describe({ number, revision, summary }: Candidate): string {
  return `revision ${number} (${asUnicode(revision)}, "${summary.slice(0, 60)}")`;
}

function factsOf({ tip: { label, revision = '' }, trouble }: BranchTrouble): [BazaarFinding['code'], string] {
  switch (trouble.kind) {
    case 'unreadable':
      return ['tip-unreadable', `The last-revision file of ${label} is damaged.`];
    case 'lost':
      return ['tip-missing', `The tip of ${label} (${asUnicode(revision)}) ${trouble.why}.`];
    case 'files': {
      const which = `${trouble.below ? 'an older revision' : 'the tip'} of ${label} (${asUnicode(trouble.below ?? revision)})`;
      return ['history-missing', `Some files of ${which} are in no listed pack.`];
    }
    case 'hole': {
      const which = trouble.number === undefined ? 'a revision that it merged' : `its revision ${trouble.number}`;
      const why = trouble.absence?.isAway ? ` It ${trouble.absence.why}.` : '';
      return [
        'history-missing',
        `${label} lacks ${which} (${asUnicode(trouble.absent)}), which later ones need.${why}`,
      ];
    }
  }
}

/** @param chosen The tips that a person has picked, by the branch's URL. */
export function diagnoseBranch(troubled: BranchTrouble, chosen: MaintenanceOptions['tips']): Diagnosis {
  const { tip, trouble, endsWithListing, candidates } = troubled;
  const [code, facts] = factsOf(troubled);
  const found = (advice: string, repairable: boolean): BazaarFinding[] => [
    finding(code, 'error', `${facts} ${advice}`, repairable),
  ];
  if (endsWithListing)
    return { findings: found('It is in a pack that is not listed, and Repair can list that again.', true), mends: [] };
  const absence = absenceOf(trouble);
  if (absence?.isUnreached) {
    const note = `The history of ${tip.label} was not examined: some of it ${absence.why}.`;
    return { findings: [finding('not-examined', 'info', note)], mends: [] };
  }
  // Breezy cannot open the branch meanwhile, so no command of its would help.
  if (absence?.isAway) return { findings: found(STACK_ADVICE, false), mends: [] };

  const branch = branchUrl(tip.branch);
  const hasNoTip = trouble.kind === 'unreadable' || trouble.kind === 'lost';
  // A tip that is there is never given up unasked: another copy may yet fill the hole below it.
  const target =
    candidates.find(({ revision }) => asUnicode(revision) === chosen?.[branch]) ??
    (hasNoTip ? clearChoice(candidates) : undefined);
  if (target)
    return {
      findings: found(`Repair can move the branch to ${describe(target)}.`, true),
      mends: [moving(tip, target)],
    };

  const elsewhere =
    trouble.kind === 'hole'
      ? 'If there is another copy of the branch, run "brz fetch-ghosts COPY" in this one.'
      : 'If there is another copy of the branch, branch afresh from that.';
  if (candidates.length === 0) return { findings: found(elsewhere, false), mends: [] };
  const sorted = candidates.toSorted(byLikelihood);
  const more = sorted.length > NAMED_CANDIDATES ? `; and ${sorted.length - NAMED_CANDIDATES} more` : '';
  const listed = `${sorted.slice(0, NAMED_CANDIDATES).map(describe).join('; ')}${more}`;
  const advice = `${elsewhere} Otherwise run Repair, and choose where it goes on: ${listed}.`;
  return { findings: found(advice, false), mends: [], choices: [{ branch, candidates: sorted.map(offer) }] };
}

/** Where the branch could go on without its damaged revision: at its tip if that is there, or further down. */
function waysOn({ tip: { revision = '' }, keepsTip, candidates }: Cut): Choice['candidates'] {
  const staying = { revision: asUnicode(revision), description: inertLine(`its tip (${asUnicode(revision)})`) };
  return [...(keepsTip ? [staying] : []), ...candidates.toSorted(byLikelihood).map(offer)];
}

const offer = (each: Candidate): Choice['candidates'][number] => ({
  revision: asUnicode(each.revision),
  description: inertLine(describe(each)),
});

/** Whether the damaged packs stay listed. Picking a tip is a person's consent to set them aside. */
export function isLeft({ cuts }: CloseLook, chosen: MaintenanceOptions['tips']): boolean {
  const isPicked = (cut: Cut): boolean =>
    waysOn(cut).some(({ revision }) => revision === chosen?.[branchUrl(cut.tip.branch)]);
  return cuts.length > 0 && !cuts.some(isPicked);
}

export function diagnoseCut(cut: Cut): Diagnosis {
  const [{ tip, cause }, candidates] = [cut, waysOn(cut)];
  const facts = `The revision ${asUnicode(cause)} of ${tip.label} is damaged. Breezy still finds its files or older revisions by number, and without the damaged pack it would not.`;
  const named = candidates.slice(0, NAMED_CANDIDATES).map(({ description }) => description);
  const advice = ` To give that up in every branch and keep every record that verifies, run Repair, and choose where the branch goes on: ${named.join('; ')}. Another copy of the branch can then fill the gap.`;
  return {
    findings: [finding('history-missing', 'error', facts + (named.length > 0 ? advice : ''))],
    mends: [],
    choices: named.length > 0 ? [{ branch: branchUrl(tip.branch), candidates }] : [],
  };
}

function moving({ branch, label }: Tip, target: Candidate): Mend {
  const data = Buffer.from(`${target.number} ${target.revision}\n`, 'latin1');
  return {
    step: `Move the branch ${label} to ${describe(target)}, and keep a copy of its last-revision file.`,
    root: branch.control.root,
    lock: branchLock(branch.name),
    changes: [{ kind: 'write', path: `${branchFolder(branch.name)}/last-revision`, data }],
  };
}

export function strandedTreeFindings({ strandedTrees }: CloseLook): BazaarFinding[] {
  return strandedTrees.map(({ control, basis }) =>
    finding(
      'tree-basis-missing',
      'error',
      `The working tree ${displayUrl(control.root.url)} is at a revision that no whole pack has (${asUnicode(basis)}). Once its branch is sound, run "brz repair-workingtree --force -r -1" in it. Your files stay as they are, so you can add and commit that work again.`,
    ),
  );
}
