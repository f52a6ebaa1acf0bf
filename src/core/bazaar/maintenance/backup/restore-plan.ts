/** Puts a restore into words. Nothing here reads. */
import { plural, someOf } from '../../../support/format';
import { displayUrl } from '../../../support/location';
import { CONTROL } from '../../control-directory';
import { inertLine } from '../../../support/safe-text';
import type { Plan } from '../../plan';
import type { BranchState } from './contents';
import { labelOf } from './gaps';
import type { History } from './restore-history';
import type { Survey, Swap } from './restore-survey';
import { nameShelves } from './shelves';

export function planOf(survey: Survey, history: History): Plan {
  const { backup, main, branches } = survey;
  const saved = history.stranded.filter(({ isSaved }) => isSaved).map(({ label }) => label);
  const steps = [
    ...(main.retired ? [`Move the present ${CONTROL} to ${displayUrl(main.root.urlOf(main.retired))}.`] : []),
    `Put a copy of ${displayUrl(backup.url)} in place as ${CONTROL}. The backup and your working files stay as they are.`,
    ...tipChanges(main),
    ...branches.map(describeBranch),
    ...saved.map(
      (label) =>
        `Leave the branch ${label}, which is not in the backup, as it is, and carry over the packs with its revisions.`,
    ),
  ];
  return {
    location: backup.url,
    repository: main.root.url,
    steps: steps.map(inertLine),
    obstacles: warningsOf(survey, history).map(inertLine),
    warnsFirst: true,
  };
}

function describeBranch(swap: Swap): string {
  const { root, retired, dropsTree, hadRepository } = swap;
  const place = displayUrl(root.url);
  return [
    retired
      ? `Put back the branch ${place}, and move its present ${CONTROL} to ${retired} there.`
      : `Bring back the branch ${place}.`,
    ...tipChanges(swap),
    ...(hadRepository ? ['It now has a repository of its own, whose revisions will be only in the retired copy.'] : []),
    ...(dropsTree ? ['Its working files are gone: "brz checkout" makes them again.'] : []),
  ].join(' ');
}

function tipChanges({ root, before, after }: Swap): string[] {
  const at = (state?: BranchState): string | undefined =>
    state?.tip && `revision ${state.tip.number} (${state.tip.revision})`;
  const changes = after.flatMap((state) => {
    const [was, is] = [at(before.find(({ folder }) => folder === state.folder)), at(state)];
    if (is === undefined || was === is) return [];
    return `${labelOf(root, state)} ${was ? `goes from ${was} to` : 'will be at'} ${is}.`;
  });
  const dropped = before.filter(({ folder }) => !after.some((state) => state.folder === folder));
  return [
    ...changes,
    ...dropped.map(
      (state) => `The branch ${labelOf(root, state)} is not in the backup, and will be only in the retired copy.`,
    ),
  ];
}

function lossesOf({ root, retired = 'the retired copy', losses, unrestoredShelves }: Swap): string[] {
  const place = displayUrl(root.url);
  const lines: string[] = [];
  if (losses.shelves.length > 0)
    lines.push(`These shelved changes of ${place} will be only in ${retired}: ${nameShelves(losses.shelves)}.`);
  if (unrestoredShelves.length > 0)
    lines.push(
      `${place} comes back without a working tree, so its shelves stay in the backup: ${nameShelves(unrestoredShelves)}.`,
    );
  for (const { name, goneTags, movedTags, losesStoredChanges } of losses.branches) {
    const label = labelOf(root, { name });
    if (losesStoredChanges)
      lines.push(`The uncommitted changes that were stored in ${label} at a switch will be only in ${retired}.`);
    if (goneTags.length > 0) lines.push(`These tags of ${label} will be only in ${retired}: ${someOf(goneTags)}.`);
    if (movedTags.length > 0)
      lines.push(`These tags of ${label} will move to where the backup has them: ${someOf(movedTags)}.`);
  }
  return lines;
}

function warningsOf(survey: Survey, { damage, stranded, leftBehind }: History): string[] {
  const { main, branches, others, stacked, unread, retiredToo } = survey;
  const retired = main.retired ?? 'the retired copy';
  const undo = main.retired ? ` Restoring ${main.retired} brings them back.` : '';
  const named = new Set(stranded.map(({ label }) => label));
  const untouched = others.map(({ root }) => labelOf(root, {})).filter((label) => !named.has(label));
  const warnings = stranded
    .filter(({ isSaved }) => !isSaved)
    .map(
      ({ label }) =>
        `The branch ${label} is not in the backup, and needs revisions that could not be carried over. Its files stay as they are, but Breezy cannot use it without those revisions.${undo}`,
    );
  if (damage.length > 0)
    warnings.unshift(
      `The backup is itself damaged: ${someOf(damage, 5)}. Run Check and Repair afterwards, or use another backup.`,
    );
  if (leftBehind === undefined)
    warnings.push(
      `The two repositories could not be compared. Any revisions newer than the backup will be only in ${retired}.`,
    );
  else if (leftBehind > 0)
    warnings.push(`${plural(leftBehind, 'revision')} that the backup lacks will be only in ${retired}.${undo}`);
  warnings.push(...[main, ...branches].flatMap(lossesOf));
  if (leftBehind !== 0 && stacked.length > 0)
    warnings.push(
      `These stacked branches may need those revisions, and Breezy cannot use one that does: ${someOf(stacked.map((root) => labelOf(root, {})))}.`,
    );
  if (untouched.length > 0)
    warnings.push(`These branches are not in the backup, and stay as they are: ${someOf(untouched)}.`);
  if (retiredToo.length > 0)
    warnings.push(
      `A restore has replaced branches too. To undo that, restore these next: ${someOf(retiredToo.map(displayUrl))}.`,
    );
  if (unread.length > 0)
    warnings.push(`These folders cannot be read, and any branch in them may need newer revisions: ${someOf(unread)}.`);
  return warnings;
}
