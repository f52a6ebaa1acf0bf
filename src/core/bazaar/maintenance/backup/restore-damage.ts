/** What is wrong with a backup. Check cannot say, since it opens only what is named `.bzr`. */
import type { Transport } from '../../../transport/transport';
import { readLine } from '../../control-directory';
import { isKnownFormat } from '../../formats';
import { Ancestry } from '../../packs/ancestry';
import { PACK_NAMES } from '../../packs/layout';
import type { RevisionGraph } from '../../packs/pack-files';
import { isInOrder, partsOf, type StoredPack } from '../../packs/stock';
import { unpaced } from '../../records/pacer';
import { Records } from '../../records/records';
import { Trees } from '../../records/trees';
import { readDirstate } from '../control-files/dirstate';
import { salvageTags } from '../control-files/tags';
import { NO_REVISION, readPackFormat, type BranchState } from './contents';
import { unlessDamaged } from './context';
import { hasRepository } from './family';
import { labelOf } from './gaps';
import type { Survey, Swap } from './restore-survey';

export const markerOf = async (control: Transport, path: string): Promise<string> =>
  (await unlessDamaged(readLine(control, path))) ?? '';

export const tipsOf = (states: readonly BranchState[]): string[] =>
  states.flatMap(({ tip, stackedOn }) => (tip && tip.revision !== NO_REVISION && !stackedOn ? tip.revision : []));

export async function findDamage(
  { backup, main, branches, unchanged }: Survey,
  packs: readonly StoredPack[] | undefined,
  revisions: RevisionGraph | undefined,
): Promise<string[]> {
  const faults = (packs ?? []).flatMap(partsOf).flatMap(({ home, fault }) => (fault ? `${home} ${fault.detail}` : []));
  const files = backup.clone('repository');
  const format = await readPackFormat(files);
  if (await hasRepository(backup)) {
    if (!isKnownFormat('repository', await markerOf(files, 'format')))
      faults.push("its repository's format is not known");
    else if (!packs && format) faults.push(`its ${PACK_NAMES} cannot be read`);
  }
  const ancestry = revisions && new Ancestry(revisions);
  const trees = format && packs?.every(isInOrder) ? new Trees(Records.of(files, format, packs)) : undefined;
  const lacksFiles = async (revision: string): Promise<boolean> =>
    !!trees && !(await unlessDamaged(trees.isWhole(revision)));
  const holes = new Map<string, string>();
  for (const { revision, absent } of ancestry ? unpaced(ancestry.edges()) : [])
    if (await lacksFiles(revision)) holes.set(revision, absent);
  const aboveHoles = ancestry?.spread(holes);

  for (const swap of [main, ...branches, ...unchanged]) {
    faults.push(...(await faultsOfFiles(swap)));
    for (const state of swap.after) {
      const [[tip], label] = [tipsOf([state]), labelOf(swap.root, state)];
      if (!ancestry || tip === undefined) continue;
      const { length, absent } = ancestry.mainlineOf(tip);
      const isCut = absent !== undefined && length < (state.tip?.number ?? 0);
      if (length === 0) faults.push(`the tip of ${label} is not in its repository`);
      else if (isCut || aboveHoles?.has(tip) || (await lacksFiles(tip)))
        faults.push(`a part of the history of ${label} is missing`);
    }
  }
  return faults;
}

async function faultsOfFiles({ root, copy, after, dropsTree }: Swap): Promise<string[]> {
  const faults: string[] = [];
  const place = labelOf(root, {});
  if (!isKnownFormat('control', await markerOf(copy, 'branch-format')))
    faults.push(`the branch-format of ${place} is not known`);
  const dirstate = dropsTree ? undefined : await copy.statIfPresent('checkout/dirstate');
  if (dirstate && !(await unlessDamaged(readDirstate(copy, 'checkout/dirstate', dirstate.size)))?.isWhole)
    faults.push(`the state of the working tree ${place} cannot be read`);
  for (const state of after) {
    const label = labelOf(root, state);
    const tags = await unlessDamaged(copy.get(`${state.folder}/tags`));
    if (!isKnownFormat('branch', await markerOf(copy, `${state.folder}/format`)))
      faults.push(`the format of ${label} is not known`);
    if (tags && salvageTags(tags)) faults.push(`the tags of ${label} cannot be read`);
    if (!state.hasSoundSettings) faults.push(`the settings of ${label} cannot be read`);
    if (!state.tip && !state.reference) faults.push(`the tip of ${label} cannot be read`);
  }
  return faults;
}
