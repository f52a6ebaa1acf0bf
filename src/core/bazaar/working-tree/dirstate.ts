/** The dirstate of a tree that is just as its one parent has it. */
import { crc32 } from 'node:zlib';
import { NULL_REVISION, type Entry, type Item } from './entry';

const KINDS = { directory: 'd', file: 'f', symlink: 'l', 'tree-reference': 't' } as const;
/** In the place of a file's times. Breezy then reads the file, and so never misses an early edit. */
const UNSEEN = 'x'.repeat(32);
const SEPARATOR = '\0\n\0';

function rowOf({ entry, path }: Item, hasParent: boolean): string {
  const folder = Buffer.from(path.slice(0, Math.max(0, path.lastIndexOf('/')))).toString('latin1');
  const kind = KINDS[entry.kind];
  const executable = entry.kind === 'file' && entry.executable ? 'y' : 'n';
  const now = [kind, entry.kind === 'tree-reference' ? entry.target : '', 0, executable, UNSEEN];
  const parent = [kind, fingerprintOf(entry), entry.kind === 'file' ? entry.size : 0, executable, entry.revision];
  return [folder, entry.name, entry.id, ...now, ...(hasParent ? parent : [])].join('\0');
}

function fingerprintOf(entry: Entry): string {
  return entry.kind === 'directory' ? '' : entry.kind === 'file' ? entry.sha1 : entry.target;
}

export function formatDirstate(items: readonly Item[], revision: string): Buffer {
  const hasParent = revision !== NULL_REVISION;
  const [parents, ghosts] = [hasParent ? `1\0${revision}` : '0', '0'];
  const lines = [parents, ghosts, ...items.map((item) => rowOf(item, hasParent)), ''];
  const body = Buffer.from(lines.join(SEPARATOR), 'latin1');
  const header = `#bazaar dirstate flat format 3\ncrc32: ${crc32(body)}\nnum_entries: ${items.length}\n`;
  return Buffer.concat([Buffer.from(header), body]);
}
