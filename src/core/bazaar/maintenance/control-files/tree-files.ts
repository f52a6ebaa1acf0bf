/** A working tree's record of its files, and the folders that a merge, revert or update uses in passing. */
import { hasCode, ifPresent } from '../../../support/errors';
import { limits } from '../../../support/limits';
import { displayUrl } from '../../../support/location';
import type { Transport } from '../../../transport/transport';
import { CONTROL, readLine, type ControlDirectory } from '../../control-directory';
import { isKnownFormat } from '../../formats';
import { treeLock } from '../../lock-places';
import { readDirstate } from './dirstate';
import { placeOf, unread, type ControlCode, type ControlFault } from './fault';
import { examineTreeLists } from './tree-lists';

const TREE = `${CONTROL}/checkout`;
const INVENTORY_END = '</inventory>';

export interface TreeState {
  readonly faults: ControlFault[];
  /** The revision id of the tree's first parent, as Latin-1. */
  readonly basis?: string;
}

/** `isAtWork` says whether a running process has the tree locked. */
export async function examineTreeFiles(
  control: ControlDirectory,
  isAtWork: () => Promise<boolean>,
): Promise<TreeState> {
  if (!control.has('tree')) return { faults: [] };
  const root = control.root.live();
  const format = (await readLine(root, `${TREE}/format`)) ?? '';
  if (!isKnownFormat('tree', format)) return { faults: [] };
  const read = async (): Promise<TreeState> => {
    const [record, ...folders] = await Promise.all([
      format.endsWith('format 3') ? examineInventory(root) : examineDirstate(root),
      examinePassingFolder(root, 'limbo'),
      examinePassingFolder(root, 'pending-deletion'),
    ]);
    return { basis: record.basis, faults: [...record.faults, ...folders.flat()] };
  };
  const [state, lists] = await Promise.all([readAtRest(read, isAtWork), examineTreeLists(root)]);
  return { basis: state.basis, faults: [...state.faults, ...lists] };
}

/** Work in progress looks like a crash. A fault counts if it is seen twice, with nobody at work after either. */
async function readAtRest(read: () => Promise<TreeState>, isAtWork: () => Promise<boolean>): Promise<TreeState> {
  const first = await read();
  if (first.faults.length === 0) return first;
  if (await isAtWork()) return { faults: [] };
  const second = await read();
  const faults = second.faults.filter((fault) => first.faults.some(({ message }) => message === fault.message));
  return faults.length > 0 && (await isAtWork()) ? { faults: [] } : { basis: second.basis, faults };
}

async function examineDirstate(root: Transport): Promise<TreeState> {
  const path = `${TREE}/dirstate`;
  const broken = (state: string): ControlFault[] => [recordFault(root, path, 'dirstate-unreadable', state)];
  try {
    const { size } = await root.stat(path);
    const { isWhole, basis } = await readDirstate(root, path, size);
    return { basis, faults: isWhole ? [] : broken(size === 0 ? 'is empty' : 'is cut short or damaged') };
  } catch (error) {
    if (hasCode(error, 'not-found')) return { faults: broken('is missing') };
    if (hasCode(error, 'short-read')) return { faults: broken('is cut short or damaged') };
    return { faults: [unread(root, path, 'dirstate-unreadable', error)] };
  }
}

/** Format 3 has an inventory in XML, and its parent in a file that is absent until the first commit. */
async function examineInventory(root: Transport): Promise<TreeState> {
  const path = `${TREE}/inventory`;
  const parentPath = `${TREE}/last-revision`;
  const [stat, parent] = await Promise.all([
    root.statIfPresent(path),
    ifPresent(root.get(parentPath, limits.recordBytes)),
  ]);
  const length = Math.min(stat?.size ?? 0, 64);
  const [end] = await root.readRanges(path, [{ offset: (stat?.size ?? 0) - length, length }]);
  const id = parent?.toString('latin1');
  const isParentDamaged = id !== undefined && (id === '' || id.includes('\0'));
  const basis = isParentDamaged || id === 'null:' ? undefined : id;
  const code = 'inventory-unreadable';
  if (!end?.toString('latin1').trimEnd().endsWith(INVENTORY_END)) {
    // Breezy resets only an inventory that it can read. This is no mend: left at that, a commit would drop every file.
    const run = `Replace its content with <inventory format="5">${INVENTORY_END}, then run`;
    return { basis, faults: [recordFault(root, path, code, stat ? 'is cut short or damaged' : 'is missing', run)] };
  }
  return { basis, faults: isParentDamaged ? [recordFault(root, parentPath, code, 'names no revision')] : [] };
}

/** Without `--force`, the command itself fails on a dirstate that is cut in its header. */
function recordFault(root: Transport, path: string, code: ControlCode, state: string, run = 'Run'): ControlFault {
  return {
    code,
    severity: 'error',
    message:
      `${placeOf(root, path)} ${state}, so Breezy cannot work in the tree. ` +
      `${run} "brz repair-workingtree --force -r -1" in ${displayUrl(root.url)}. ` +
      "That changes none of your files. It forgets uncommitted adds, renames and merges, and takes the tree to be at the branch's tip.",
  };
}

/** Breezy reuses one that is empty. */
async function examinePassingFolder(root: Transport, name: string): Promise<ControlFault[]> {
  const path = `${TREE}/${name}`;
  const entries = root.listable ? await ifPresent(root.list(path)) : undefined;
  if (!entries?.length) return [];
  const place = placeOf(root, path);
  const caution = 'It may hold the only copy of some of your files, so look through it.';
  return [
    {
      code: 'limbo',
      severity: 'error',
      message: `An interrupted command left ${place}, so Breezy cannot merge, revert or update. Repair sets it aside. ${caution}`,
      mend: { step: `Set ${place} aside. ${caution}`, root, lock: treeLock, changes: [{ kind: 'set-aside', path }] },
    },
  ];
}
