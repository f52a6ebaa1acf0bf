/**
 * Brings a mirror's branches up to date in place, once it has their revisions. It can be opened at every step, and
 * nothing that only it has is lost.
 */
import { parseConfigFile } from '../../../support/config-file';
import { decodeText } from '../../../support/decode-text';
import { ifPresent, LockkeeperError } from '../../../support/errors';
import { displayUrl } from '../../../support/location';
import type { Transport } from '../../../transport/transport';
import { CONTROL } from '../../control-directory';
import { Ancestry, ancestryOf } from '../../packs/ancestry';
import { fileModeIn } from '../../packs/collection';
import type { RevisionGraph } from '../../packs/pack-files';
import { nextFreeName } from '../../free-name';
import { formatTags, readTags } from '../control-files/tags';
import { NO_REVISION, readBranchStates } from './contents';
import { labelOf } from './gaps';
import { listItems, outside } from './items';

export function cannotUpdate(mirror: Transport, reason: string): LockkeeperError {
  return new LockkeeperError(
    'already-exists',
    `${reason} Keep ${displayUrl(mirror.url)} as it is, and mirror to a new folder.`,
  );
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
