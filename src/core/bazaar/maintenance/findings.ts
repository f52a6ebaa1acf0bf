/** The words of a check. */
import { plural } from '../../support/format';
import { printable, withoutUrlPasswords } from '../../support/safe-text';
import { maxPackCount, planAutopack } from '../packs/autopack';
import type { Examination } from './examination';
import { describeLeftovers, type Leftover } from './leftovers';
import type { Remedies } from './remedies';
import type { Finding } from './report';

const RESTORE = 'Restore it from a backup, or branch afresh from another copy.';
const TRY_OBSOLETE =
  'Failing that, obsolete_packs may hold its revisions: in a copy of the repository, delete pack-names and run Repair.';

export function finding(
  code: Finding['code'],
  severity: Finding['severity'],
  message: string,
  repairable = false,
): Finding {
  return { code, severity, message: printable(withoutUrlPasswords(message)), repairable };
}

export function damageFindings(
  { namesFault, indexFault, packs, tips, lostTips }: Examination,
  { list, refusal }: Remedies,
  leftovers: readonly Leftover[],
): Finding[] {
  const wayOut = leftovers.some(({ sort }) => sort === 'obsolete-packs') ? `${RESTORE} ${TRY_OBSOLETE}` : RESTORE;
  const damage = (code: Finding['code'], message: string, repairable = false): Finding =>
    finding(code, 'error', message, repairable);
  const faults = packs.flatMap((pack) => pack.faults);
  const namesAdvice = refusal ?? 'Repair can rebuild it from the packs on disk.';
  return [
    ...(namesFault
      ? [
          damage(
            'pack-names-unreadable',
            `The list of packs cannot be read: ${namesFault.replace(/\.\s.*/s, '.')} ${namesAdvice}`,
            !!list,
          ),
        ]
      : []),
    ...faults.map(({ code, path, detail, spare }) =>
      damage(code, `${path} ${detail}. ${spare ? 'Repair can bring it back from obsolete_packs.' : wayOut}`, !!spare),
    ),
    ...(indexFault ? [damage('index-unreadable', indexFault)] : []),
    ...tips.flatMap(({ label, revision }) =>
      revision
        ? []
        : damage(
            'tip-unreadable',
            `The last-revision file of ${label} is damaged. "brz heads --dead-only" finds its tip, and "brz pull -r revid:ID" into a new branch restores it.`,
          ),
    ),
    ...lostTips.map(({ tip: { label, revision = '' }, why }) => {
      const repairable = list?.some(({ revisions }) => revisions.has(revision)) === true;
      const advice = repairable
        ? 'It is in a pack that is not listed, and Repair can list that again.'
        : 'Fetch it from another copy of the branch.';
      return damage(
        'tip-missing',
        `The tip of ${label} (${Buffer.from(revision, 'latin1').toString()}) ${why}. ${advice}`,
        repairable,
      );
    }),
  ];
}

const leftoverWords = {
  packs: [
    'unlisted-packs',
    'Packs that pack-names does not list',
    'They are kept, since they may hold the work of an interrupted commit.',
  ],
  uploads: ['uploads', 'Unfinished uploads', 'A writer may still be at work. Clean Up removes those over a day old.'],
  'obsolete-packs': [
    'obsolete-packs',
    'Obsolete packs',
    'Every repack leaves these. Clean Up removes them from a sound repository.',
  ],
  'lock-litter': [
    'lock-litter',
    'Litter in lock directories',
    'It blocks nobody. Clean Up removes what is over an hour old.',
  ],
} as const;

export function leftoverFindings(leftovers: readonly Leftover[]): Finding[] {
  return Object.entries(leftoverWords).flatMap(([sort, [code, title, advice]]) => {
    const some = leftovers.filter((leftover) => leftover.sort === sort);
    return some.length === 0 ? [] : finding(code, 'warning', `${title}: ${describeLeftovers(some)}. ${advice}`);
  });
}

export function packingFindings({ packs }: Examination, revisions: number): Finding[] {
  if (packs.length <= maxPackCount(revisions)) return [];
  const plan = planAutopack(packs.map(({ name, revisions: index }) => ({ name, revisions: index?.keyCount ?? 0 })));
  const next = plan ? ` The next commit will combine ${plan.packs.length} of them.` : '';
  const counts = `${plural(packs.length, 'pack')} hold ${plural(revisions, 'revision')}, which need at most ${maxPackCount(revisions)}`;
  return [finding('pack-due', 'warning', `Packing is due: ${counts}.${next} "brz pack" combines all.`)];
}
