/** The findings that are not damage. */
import { plural, someOf } from '../../support/format';
import { displayUrl } from '../../support/location';
import { maxPackCount, planAutopack } from '../packs/autopack';
import { finding } from './diagnosis';
import { describeLeftovers, type Leftover } from './leftovers';
import type { PackCount } from './quick-look';
import type { BazaarFinding } from './report';

const leftoverWords = {
  packs: [
    'unlisted-packs',
    'Packs that pack-names does not list',
    'They may hold the work of an interrupted commit. Clean Up removes those over a day old that add nothing to the listed packs.',
  ],
  uploads: [
    'uploads',
    'Unfinished uploads',
    'A writer may still be at work, or mean to resume. Clean Up removes those over a day old.',
  ],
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
  'unfinished-backups': [
    'unfinished-backups',
    'Unfinished backups',
    'They cannot be restored. One may still be being made. Clean Up removes those over a day old.',
  ],
} as const;

export function leftoverFindings(leftovers: readonly Leftover[]): BazaarFinding[] {
  return Object.entries(leftoverWords).flatMap(([sort, [code, title, advice]]) => {
    const some = leftovers.filter((leftover) => leftover.sort === sort);
    // These lie among a person's own files, so they are named.
    const places =
      sort === 'unfinished-backups'
        ? `, in ${someOf(some.map(({ folder, name }) => displayUrl(folder.urlOf(name))))}`
        : '';
    return some.length === 0
      ? []
      : finding(code, 'warning', `${title}: ${describeLeftovers(some)}${places}. ${advice}`);
  });
}

export function packingFindings(packs: readonly PackCount[]): BazaarFinding[] {
  const revisions = packs.reduce((sum, pack) => sum + pack.revisions, 0);
  if (packs.length <= maxPackCount(revisions)) return [];
  const plan = planAutopack(packs);
  const next = plan ? ` The next commit will combine ${plan.packs.length} of them.` : '';
  const counts = `${plural(packs.length, 'pack')} hold ${plural(revisions, 'revision')}, which need at most ${maxPackCount(revisions)}`;
  return [finding('pack-due', 'warning', `Packing is due: ${counts}.${next} Pack combines all of them.`)];
}

/** The headline says what was left out. These say what would examine it. */
export function notExamined(isListable: boolean, isVerified: boolean): BazaarFinding[] {
  const notes = [
    ...(isListable
      ? []
      : ['Leftovers were not looked for, nor faulty folders, since this protocol cannot list directories.']),
    isVerified
      ? 'To compare the records inside the packs with each other, run "brz check".'
      : 'A quick check can miss damage. Verifying finds more, but downloads the packs.',
  ];
  return notes.map((note) => finding('not-examined', 'info', note));
}

/** What was left out, in a few words each, for a headline. */
export function omissions(
  extent: Record<'isVerified' | 'isListable' | 'hasAllBranches' | 'hasAllBases', boolean>,
): string[] {
  return [
    ...(extent.hasAllBranches ? [] : ['some branches']),
    ...(extent.hasAllBases ? [] : ['the base of a stacked branch']),
    extent.isVerified
      ? 'the records inside the packs'
      : "the packs' contents, older history and working trees (a quick check)",
    ...(extent.isListable ? [] : ['folders and leftovers (plain HTTP)']),
  ];
}
