/** Format 2a keeps an inventory as a tree of pages, each named by its SHA-1, whose leaves have the entries. */
import { malformedInventory, type Entry } from './entry';

export const isPagedInventory = (text: string): boolean => text.startsWith('chkinventory:\n');

export function rootPageOf(inventory: string): string {
  const page = /^id_to_entry: (sha1:[\da-f]{40})$/m.exec(inventory)?.[1];
  if (page === undefined) throw malformedInventory();
  return page;
}

/** Its header has five lines, the last being the start that all its keys share. */
export function parsePage(text: string): { pages: string[]; entries: Entry[] } {
  const lines = text.split('\n').slice(0, -1);
  if (lines[0] === 'chknode:')
    return { pages: lines.slice(5).map((line) => line.slice(line.lastIndexOf('\0') + 1)), entries: [] };
  if (lines[0] !== 'chkleaf:') throw malformedInventory();
  const entries: Entry[] = [];
  for (let at = 5; at < lines.length;) {
    const count = Number(`${lines[4]}${lines[at++]}`.split('\0')[1]);
    if (!(Number.isInteger(count) && count > 0 && at + count <= lines.length)) throw malformedInventory();
    entries.push(parseEntry(lines.slice(at, (at += count))));
  }
  if (entries.length !== Number(lines[3])) throw malformedInventory();
  return { pages: [], entries };
}

function parseEntry([title = '', parent = '', name = '', revision = '', ...rest]: readonly string[]): Entry {
  const [, kind, id = ''] = /^(\w+): (.+)$/s.exec(title) ?? [];
  const [first = '', size, executable] = rest;
  if (kind === 'dir' && rest.length === 0) return { kind: 'directory', id, parent, name, revision };
  if (kind === 'file' && rest.length === 3)
    return { kind, id, parent, name, revision, sha1: first, size: Number(size), executable: executable === 'Y' };
  if (kind === 'symlink' && rest.length === 1) return { kind, id, parent, name, revision, target: first };
  if (kind === 'tree' && rest.length === 1)
    return { kind: 'tree-reference', id, parent, name, revision, target: first };
  throw malformedInventory();
}
