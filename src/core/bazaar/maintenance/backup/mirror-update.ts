/**
 * Brings a mirror up to date in place, in Breezy's own order: packs, their list, then tips. It can be opened at every
 * step, and nothing that only it has is lost.
 */
import { parseConfigFile } from '../../../support/config-file';
import { decodeText } from '../../../support/decode-text';
import { ifPresent, LockkeeperError } from '../../../support/errors';
import { plural } from '../../../support/format';
import { displayUrl } from '../../../support/location';
import type { Transport } from '../../../transport/transport';
import { CONTROL, readLine } from '../../control-directory';
import { Ancestry, ancestryOf, joinGraphs } from '../../packs/ancestry';
import { fileModeIn } from '../../packs/collection';
import { OBSOLETE, PACK_NAMES } from '../../packs/layout';
import { Checksums, type RevisionGraph } from '../../packs/pack-files';
import { isInOrder, takeStock } from '../../packs/stock';
import { nextFreeName } from '../../free-name';
import { formatTags, readTags } from '../control-files/tags';
import { filesOfPack, NO_REVISION, readBranchStates, readPacks, readRevisions, type Packs } from './contents';
import { verifiesAt, type Context } from './context';
import { labelOf } from './gaps';
import { listItems, outside } from './items';
import { move } from './staging';

const SHARED = 'shared-storage';

export interface MirrorPacks extends Packs {
  /** The listed packs that are still whole. The others are copied again. */
  readonly whole: ReadonlySet<string>;
}

export function cannotUpdate(mirror: Transport, reason: string): LockkeeperError {
  return new LockkeeperError(
    'already-exists',
    `${reason} Keep ${displayUrl(mirror.url)} as it is, and mirror to a new folder.`,
  );
}

/** Fails unless the mirror would lose nothing by taking the staged packs for its own. Gives the history afterwards. */
export async function checkPacks(mirror: Transport, old: MirrorPacks, staged: Packs): Promise<RevisionGraph> {
  const [was, is] = await Promise.all([readLine(old.files, 'format'), readLine(staged.files, 'format')]);
  if (was !== is) throw cannotUpdate(mirror, 'The source and the mirror have different formats.');
  const added = new Map([...staged.names].filter(([name]) => !old.whole.has(name)));
  const { packs } = await takeStock(staged.files, staged.format, added, { checksums: new Checksums() });
  // Repair may have replaced a lost index with an empty one.
  const differs = (name: string): boolean =>
    staged.names.has(name) && staged.names.get(name)?.join() !== old.names.get(name)?.join();
  if (packs.some((pack) => pack.listed && !isInOrder(pack)) || [...old.whole].some(differs))
    throw cannotUpdate(mirror, 'The source has damaged packs, and the mirror may have the only sound copy of them.');
  const before = await readRevisions(old.files, old.names.keys());
  if ([...old.names.keys()].some((name) => !before.has(name) && !staged.names.has(name)))
    throw cannotUpdate(mirror, 'The mirror is damaged, in a pack that the source does not have.');
  const after = joinGraphs([
    ...[...before].flatMap(([name, graph]) => (staged.names.has(name) && old.whole.has(name) ? [graph] : [])),
    ...packs.flatMap(({ listed, revisions }) => (listed && revisions ? [revisions] : [])),
  ]);
  const lost = [...joinGraphs(before.values()).keys()].filter((revision) => !after.has(revision));
  if (lost.length === 0) return after;
  throw cannotUpdate(
    mirror,
    `The mirror has ${plural(lost.length, 'revision')} that the source lacks, such as ${lost[0]}, which an update would lose.`,
  );
}

/** Gives what the person should know. */
export async function updatePacks(old: MirrorPacks, staged: Packs): Promise<string[]> {
  const { files, format } = old;
  const { mode } = await files.stat('');
  for (const folder of ['lock', 'packs', 'indices', 'upload', OBSOLETE]) await files.ensureDirectory(folder, mode);
  if ((await staged.files.has(SHARED)) && !(await files.has(SHARED)))
    await files.put(SHARED, Buffer.alloc(0), await fileModeIn(files));
  const retire = async (path: string): Promise<void> => {
    const place = `${OBSOLETE}/${path.slice(path.indexOf('/') + 1)}`;
    if (await files.has(path))
      await files.renamePatiently(path, (await files.has(place)) ? await nextFreeName(files, place) : place);
  };
  const onlyIn = (one: Packs, other: { has(name: string): boolean }): string[] =>
    [...one.names.keys()].filter((name) => !other.has(name)).flatMap((name) => filesOfPack(name, format));
  for (const path of onlyIn(staged, old.whole)) {
    await retire(path);
    await move(staged.files.clone(path), files.clone(path));
  }
  await files.put(PACK_NAMES, await staged.files.get(PACK_NAMES), await fileModeIn(files));
  await files.flush('');
  for (const path of onlyIn(old, staged.names)) await retire(path);
  const lost = old.names.size - old.whole.size;
  return lost > 0 ? [`The mirror had ${plural(lost, 'missing or damaged pack')}, and has that history again.`] : [];
}

export async function readMirrorPacks(context: Context, mirror: Transport): Promise<MirrorPacks> {
  const packs = await readPacks(mirror.uncancellable().clone(`${CONTROL}/repository`));
  if (!packs)
    throw cannotUpdate(mirror, 'The mirror is damaged, or in a format without packs, so it cannot be updated.');
  const stock = await takeStock(mirror.clone(`${CONTROL}/repository`), packs.format, packs.names, {
    checksums: verifiesAt(context, mirror) ? new Checksums() : undefined,
    onProgress: context.options.onProgress,
  });
  return { ...packs, whole: new Set(stock.packs.filter(isInOrder).map(({ name }) => name)) };
}

/** Fails where damage at the source would replace what is sound in the mirror. */
export async function checkBranches(mirror: Transport, copy: Transport, history: RevisionGraph): Promise<void> {
  const ancestry = new Ancestry(history);
  // Settings that were emptied no longer say where a stacked branch has its older revisions.
  const isWhole = ({ revision, number }: { revision: string; number: number }): boolean =>
    ancestry.mainlineOf(revision).length >= Math.max(number, 1);
  for (const { folder, tip, reference, stackedOn } of await readBranchStates(copy)) {
    const hasTip = tip && (tip.revision === NO_REVISION || isWhole(tip) || stackedOn !== undefined);
    if (reference === undefined && !hasTip)
      throw cannotUpdate(mirror, `A branch of the source is damaged, in ${folder}.`);
  }
}

/** Gives what the person should know. */
export async function updateBranches(root: Transport, copy: Transport, history: RevisionGraph): Promise<string[]> {
  const control = root.uncancellable().clone(CONTROL);
  const notes: string[] = [];
  const keep = async (path: string, old: Buffer, what: string): Promise<void> => {
    const place = await nextFreeName(control, path);
    await control.put(place, old, await fileModeIn(control));
    notes.push(`${what} The old file is ${displayUrl(control.urlOf(place))}.`);
  };
  const tips = new Map((await readBranchStates(copy)).map(({ folder, tip }) => [folder, tip?.revision]));
  for (const { folder, tip, name } of await readBranchStates(control)) {
    const next = tips.get(folder);
    if (!tip || !next || tip.revision === NO_REVISION || ancestryOf([next], history).has(tip.revision)) continue;
    const what = `${labelOf(root, { name })} followed the source away from ${tip.revision}, which is still in its repository.`;
    await keep(`${folder}/last-revision`, Buffer.from(`${tip.number} ${tip.revision}\n`, 'latin1'), what);
  }

  // Sorted, the list of colocated branches would come before the branches that it names.
  const items = await listItems(copy, outside('repository'));
  for (const { path, kind, mode } of items.toSorted(
    (a, b) => +(a.path === 'branch-list') - +(b.path === 'branch-list'),
  )) {
    if (kind === 'directory') {
      if (!(await control.has(path))) await control.mkdir(path, mode);
      continue;
    }
    let data = await copy.get(path);
    const old = await ifPresent(control.get(path));
    if (old && path === 'branch-list') data = joinLines(old, data);
    if (old && path.endsWith('/tags')) {
      const [ours, theirs] = [readTags(old), readTags(data)];
      if ([...ours].some(([name, revision]) => (theirs.get(name) ?? revision) !== revision))
        await keep(path, old, 'Some tags followed the source to other revisions.');
      if ([...ours.keys()].some((name) => !theirs.has(name))) data = formatTags(new Map([...ours, ...theirs]));
    }
    if (old && path.endsWith('.conf') && losesSettings(old, data))
      await keep(path, old, "The source's settings replaced some of the mirror's.");
    if (!old?.equals(data)) await control.put(path, data, mode);
  }
  return notes;
}

function losesSettings(old: Buffer, fresh: Buffer): boolean {
  const settingsIn = (bytes: Buffer): string[] => {
    const { top, sections } = parseConfigFile(decodeText(bytes));
    return [top, ...sections].flatMap(({ name, entries }) =>
      [...entries.values()].map(({ key, value }) => JSON.stringify([name, key, value])),
    );
  };
  const kept = new Set(settingsIn(fresh));
  return settingsIn(old).some((setting) => !kept.has(setting));
}

function joinLines(...files: Buffer[]): Buffer {
  const lines = new Set(files.flatMap((file) => file.toString('latin1').split('\n')).filter(Boolean));
  return Buffer.from([...lines].map((line) => `${line}\n`).join(''), 'latin1');
}
