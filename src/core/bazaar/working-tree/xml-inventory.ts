/** The older formats keep an inventory as XML: one element, with an empty one in it for each entry. */
import { unescapeXml } from '../records/texts';
import { malformedInventory, type Entry } from './entry';

type Attributes = ReadonlyMap<string, string>;

/** The root's id where the format stores none. */
export const PLAIN_ROOT = 'TREE_ROOT';

export function* parseXmlInventory(text: string, revision: string): Generator<Entry> {
  const tag = /\s*<([\w-]+)((?:\s+\w+="[^"]*")*)\s*\/?>/y;
  const [, outer, header = ''] = tag.exec(text) ?? [];
  const inventory = attributesOf(header);
  const format = inventory.get('format') ?? '5';
  if (outer !== 'inventory' || !['5', '6', '7'].includes(format)) throw malformedInventory();
  // Format 5 has no entry for the root, and its children need not name it.
  const root = format === '5' ? inventory.get('file_id') || PLAIN_ROOT : '';
  if (root) yield { kind: 'directory', id: root, parent: '', name: '', revision };
  let end = tag.lastIndex;
  for (let found = tag.exec(text); found; found = tag.exec(text)) {
    end = tag.lastIndex;
    yield entryOf(found[1], attributesOf(found[2] ?? ''), root);
  }
  if (text.slice(end).trim() !== '</inventory>') throw malformedInventory();
}

/** As in any XML, a tab or a line end that is not escaped stands for a space. */
function attributesOf(text: string): Attributes {
  const attributes = new Map<string, string>();
  for (const [, name = '', value = ''] of text.matchAll(/(\w+)="([^"]*)"/g))
    attributes.set(name, unescapeXml(value.replace(/\r\n|[\t\n\r]/g, ' ')));
  return attributes;
}

function entryOf(kind: string | undefined, attributes: Attributes, root: string): Entry {
  const need = (name: string): string => {
    const value = attributes.get(name);
    if (value === undefined) throw malformedInventory();
    return value;
  };
  const [id, name, revision] = [need('file_id'), need('name'), need('revision')];
  const parent = attributes.get('parent_id') ?? root;
  if (kind === 'directory') return { kind, id, parent, name, revision };
  if (kind === 'symlink') return { kind, id, parent, name, revision, target: need('symlink_target') };
  if (kind === 'tree-reference') return { kind, id, parent, name, revision, target: need('reference_revision') };
  if (kind !== 'file') throw malformedInventory();
  const executable = attributes.get('executable') === 'yes';
  return { kind, id, parent, name, revision, sha1: need('text_sha1'), size: Number(need('text_size')), executable };
}
