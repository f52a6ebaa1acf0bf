/** What a restore means for the revisions: whether the backup is sound, what it lacks, and what must be carried over. */
import type { Transport } from '../../../transport/transport';
import { CONTROL } from '../../control-directory';
import { ancestryOf, joinGraphs } from '../../packs/ancestry';
import { isGrouped } from '../../packs/layout';
import type { Checksums, RevisionGraph } from '../../packs/pack-files';
import { PackRepository } from '../../packs/repository';
import { selectPacks } from '../../packs/selection';
import { graphOf, isInOrder, partsOf, takeStock, type StockOptions, type StoredPack } from '../../packs/stock';
import { WriteGroup } from '../../packs/write-group';
import { filesOfPack, readPackFormat, readPacks, readRevisions, type BranchState } from './contents';
import { unlessDamaged, type Context } from './context';
import type { Copier } from './copier';
import { hasRepository, sharedAbove } from './family';
import { labelOf } from './gaps';
import { listItems } from './items';
import { findDamage, markerOf, tipsOf } from './restore-damage';
import type { Survey } from './restore-survey';

export interface History {
  /** What is wrong with the backup. */
  readonly damage: readonly string[];
  /** The branches outside the backup that need revisions which it lacks. `isSaved`: the carried packs have them. */
  readonly stranded: readonly { readonly label: string; readonly isSaved: boolean }[];
  /** The present packs that those branches need. */
  readonly carried: readonly string[];
  /** How many revisions only the retired copy will have. Absent if that cannot be told. */
  readonly leftBehind?: number;
}

async function listedPacks(control: Transport, options: StockOptions): Promise<StoredPack[] | undefined> {
  const packs = await readPacks(control.clone('repository'));
  const stock = packs && (await unlessDamaged(takeStock(packs.files, packs.format, packs.names, options)));
  return stock?.packs.filter(({ listed }) => listed);
}

async function revisionsIn(control: Transport | undefined): Promise<RevisionGraph | undefined> {
  const packs = control && (await readPacks(control.clone('repository')));
  return packs && joinGraphs((await readRevisions(packs.files, packs.names.keys())).values());
}

export async function examineHistory(survey: Survey, options: StockOptions): Promise<History> {
  const { backup, main, others, present } = survey;
  const isOwn = await hasRepository(backup);
  const packs = isOwn ? await listedPacks(backup, options) : undefined;
  const shared = isOwn ? undefined : await sharedAbove(main.root);
  const restored = packs ? graphOf(packs) : await revisionsIn(shared?.clone(CONTROL));
  const damage = await findDamage(survey, packs, restored);
  if (!isOwn && !shared && main.after.some(({ reference }) => reference === undefined))
    damage.push('it has no repository, and there is no shared one above it');

  const lacks = (revision: string): boolean => !restored?.has(revision);
  const needy = others.filter(({ states }) => tipsOf(states).some(lacks));
  const isSameFormat =
    present && (await markerOf(present, 'repository/format')) === (await markerOf(backup, 'repository/format'));
  const donors = needy.length > 0 && packs && isSameFormat ? ((await listedPacks(present, options)) ?? []) : [];
  const now = await revisionsIn(present);
  const neededBy = (states: readonly BranchState[]): string[] =>
    [...ancestryOf(tipsOf(states), now ?? new Map())].filter(lacks);
  const needed = neededBy(needy.flatMap(({ states }) => states));
  // Format 2a stores equal pages of inventories once, so the pack of any newer revision may have one that they need.
  const format = await readPackFormat(backup.clone('repository'));
  const wanted = needed.length > 0 && format && isGrouped(format) ? [...(now?.keys() ?? [])].filter(lacks) : needed;
  const carried = donors.filter((pack) => isInOrder(pack) && wanted.some((revision) => pack.revisions?.has(revision)));
  const gained = graphOf(carried);
  const isLost = (revision: string): boolean => lacks(revision) && !gained.has(revision);
  // A ghost is in no repository, and is no loss.
  const isSaved = (states: readonly BranchState[]): boolean =>
    !tipsOf(states).some(isLost) && !neededBy(states).some((revision) => now?.has(revision) && isLost(revision));
  return {
    damage,
    stranded: needy.map(({ root, states }) => ({ label: labelOf(root, {}), isSaved: isSaved(states) })),
    carried: carried.map(({ name }) => name),
    leftBehind: !main.hadRepository ? 0 : now && restored && [...now.keys()].filter(isLost).length,
  };
}

/** Copies whole packs, which cannot fail on a bad record, to the staged backup. A write group lists them, as for Repair. */
export async function carryPacks(
  { provider }: Context,
  copier: Copier,
  present: Transport,
  staging: Transport,
  names: readonly string[],
  checksums: Checksums,
): Promise<void> {
  const packs = await readPacks(staging.clone('repository'));
  if (!packs || names.length === 0) return;
  const { files, format } = packs;
  const wanted = new Set(names.flatMap((name) => filesOfPack(name, format)).map((path) => `repository/${path}`));
  const isWanted = (path: string): boolean => wanted.has(path) || /^repository(\/(packs|indices))?$/.test(path);
  await copier.copyItems(present, staging, await listItems(present, isWanted));

  const stock = await takeStock(files, format, packs.names, { checksums });
  const isAtHome = (pack: StoredPack): boolean => partsOf(pack).every(({ home, whole }) => whole?.path === home);
  const { chosen, damaged } = selectPacks(
    { ...stock, packs: stock.packs.filter((pack) => pack.listed || isAtHome(pack)) },
    format,
  );
  const listed = [...chosen, ...damaged.filter((pack) => pack.listed)];
  const dropped = stock.packs.filter((pack) => pack.listed && !listed.includes(pack) && isAtHome(pack));
  const sizesOf = (pack: StoredPack): readonly number[] =>
    pack.listed ?? pack.indices.map(({ whole }) => whole?.size ?? 0);
  const relists = new Map([...listed, ...dropped].map((pack) => [pack.name, sizesOf(pack)]));
  // A backup may be damaged in this way too.
  if ((await files.statIfPresent('lock'))?.kind === 'file') await files.delete('lock');
  const lock = await provider.lockDirectory(files.clone('lock'), staging);
  const repository = await PackRepository.listing(files, relists);
  await WriteGroup.start(repository, { lock, replaces: dropped.map(({ name }) => name) }).commit({ relists });
}
