/** A tree's conflicts, merged files and views. Breezy replaces each in one step, so one reading is enough. */
import { isUtf8 } from 'node:buffer';
import type { Transport } from '../../../transport/transport';
import { CONTROL } from '../../control-directory';
import { treeLock } from '../../lock-places';
import { conditionOf, examineFile, placeOf, type ControlCode, type ControlFault } from './fault';
import { conflictList, mergeHashList, salvageStanzas } from './stanza-lists';

interface TreeList {
  readonly file: string;
  readonly code: ControlCode;
  readonly stops: string;
  /** What the user should know of the entries that are gone. */
  readonly afterwards: string;
  salvage(bytes: Buffer): { count: number; data: Buffer } | undefined;
}

const lists: readonly TreeList[] = [
  {
    file: 'conflicts',
    code: 'conflicts-unreadable',
    stops: 'show the status or commit',
    afterwards: 'If a merge was unfinished, look for conflict markers before you commit.',
    salvage: (bytes) => salvageStanzas(bytes, conflictList),
  },
  {
    file: 'merge-hashes',
    code: 'merge-hashes-unreadable',
    stops: 'revert',
    afterwards: 'A revert may then keep backups of files that only a merge changed.',
    salvage: (bytes) => salvageStanzas(bytes, mergeHashList),
  },
  {
    file: 'views',
    code: 'views-unreadable',
    stops: 'show the status or commit',
    afterwards: 'Commands then apply to the whole tree, until you define your views again.',
    salvage: (bytes) => (areViewsSound(bytes) ? undefined : { count: 0, data: Buffer.alloc(0) }),
  },
];

export async function examineTreeLists(root: Transport): Promise<ControlFault[]> {
  const faults = await Promise.all(lists.map((list) => examineList(root, list)));
  return faults.filter((fault) => fault !== undefined);
}

function examineList(root: Transport, list: TreeList): Promise<ControlFault | undefined> {
  const path = `${CONTROL}/checkout/${list.file}`;
  return examineFile(root, path, list.code, (bytes) => {
    const salvaged = list.salvage(bytes);
    if (!salvaged) return undefined;
    const { count, data } = salvaged;
    const place = placeOf(root, path);
    const kept = count === 0 ? 'no entries' : count === 1 ? 'its one whole entry' : `its ${count} whole entries`;
    return {
      code: list.code,
      severity: 'error',
      message: `${place} ${conditionOf(bytes)}, so Breezy cannot ${list.stops}. Repair rewrites it with ${kept}. ${list.afterwards}`,
      mend: {
        step: `Rewrite ${place} with ${kept}, and keep the old file. ${list.afterwards}`,
        root,
        lock: treeLock,
        changes: [{ kind: 'write', path, data }],
      },
    };
  });
}

/** Nothing at all, or a marker, then `key=value` lines up to `views:`. */
function areViewsSound(bytes: Buffer): boolean {
  if (bytes.length === 0) return true;
  const [marker = '', ...lines] = bytes
    .toString('latin1')
    .replace(/\r?\n$/, '')
    .split(/\r?\n/);
  const views = lines.indexOf('views:');
  const settings = views < 0 ? lines : lines.slice(0, views);
  return /^Bazaar views format 1(?!\d)/.test(marker) && isUtf8(bytes) && settings.every((line) => line.includes('='));
}
