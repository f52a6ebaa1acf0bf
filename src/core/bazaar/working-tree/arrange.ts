/** Makes a tree of an inventory's entries, or says why they are none. */
import { isUtf8 } from 'node:buffer';
import { groupBy } from '../../support/group-by';
import { limits } from '../../support/limits';
import { asUnicode } from '../records/texts';
import { damagedTree, malformedInventory, quoted, type Entry, type Item } from './entry';

const isText = (bytes: string): boolean => /^[^\0]+$/.test(bytes) && isUtf8(Buffer.from(bytes, 'latin1'));
const isId = (bytes: string): boolean => /^[^\0\n]+$/.test(bytes);

/** In a dirstate's order: a folder's entries by their names' bytes, and then each of its folders in the same way. */
export function* arrange(entries: readonly Entry[]): Generator<Item> {
  const children = groupBy(entries, ({ parent }) => parent);
  const [root, ...others] = children.get('') ?? [];
  if (root?.kind !== 'directory' || root.name !== '' || others.length > 0 || !isSound(root))
    throw damagedTree('has no single top folder');
  const ids = new Set([root.id]);
  const folders: Item[] = [{ entry: root, path: '' }];
  yield* folders;
  for (let folder = folders.pop(); folder; folder = folders.pop()) {
    const inside = children.get(folder.entry.id)?.sort((left, right) => (left.name < right.name ? -1 : 1)) ?? [];
    const below: Item[] = [];
    for (const [index, entry] of inside.entries()) {
      const path = (folder.path && `${folder.path}/`) + asUnicode(entry.name);
      if (!isText(entry.name) || /\/|^\.\.?$/.test(entry.name))
        throw damagedTree(`has ${quoted(asUnicode(entry.name))}, which is no name for a file`);
      if (path.length > limits.pathLength) throw damagedTree(`has the endless path ${quoted(path)}`);
      if (entry.name === inside[index - 1]?.name || ids.has(entry.id)) throw damagedTree(`has ${quoted(path)} twice`);
      if (!isSound(entry)) throw malformedInventory();
      ids.add(entry.id);
      const item = { entry, path };
      if (entry.kind === 'directory') below.push(item);
      yield item;
    }
    for (const item of below.reverse()) folders.push(item);
  }
  // What is in a circle, or inside a link or a file, is never reached.
  if (ids.size === entries.length) return;
  const stray = entries.find(({ id }) => !ids.has(id));
  throw stray ? damagedTree(`has ${quoted(asUnicode(stray.name))} in none of its folders`) : malformedInventory();
}

/** Each value becomes a field of the dirstate, and must not end it. */
function isSound(entry: Entry): boolean {
  if (!isId(entry.id) || !isId(entry.revision)) return false;
  if (entry.kind === 'file') return /^[\da-f]{40}$/.test(entry.sha1) && Number.isSafeInteger(entry.size);
  return entry.kind === 'directory' || isText(entry.target);
}
