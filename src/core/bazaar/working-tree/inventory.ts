/** Reads all the entries of one revision. */
import { createHash, randomUUID } from 'node:crypto';
import { forEachSliced } from '../../support/scheduling';
import type { Records } from '../records/records';
import { damagedTree, malformedInventory, NULL_REVISION, type Entry } from './entry';
import { isPagedInventory, parsePage, rootPageOf } from './paged-inventory';
import { parseXmlInventory, PLAIN_ROOT } from './xml-inventory';

/** @param hasRichRoot The format stores a root like any other folder, and each project's has its own id. */
export async function readInventory(records: Records, revision: string, hasRichRoot: boolean): Promise<Entry[]> {
  if (revision === NULL_REVISION) {
    const id = hasRichRoot ? `tree_root-${randomUUID()}` : PLAIN_ROOT;
    return [{ kind: 'directory', id, parent: '', name: '', revision }];
  }
  const inventory = (await records.get('inventory', revision))?.toString('latin1');
  if (inventory === undefined) throw damagedTree('lacks its list of files');
  if (isPagedInventory(inventory)) return readPages(records, rootPageOf(inventory));
  const entries: Entry[] = [];
  await forEachSliced(parseXmlInventory(inventory, revision), (entry) => entries.push(entry));
  return entries;
}

/** A level at a time, so that a server is asked few times. */
async function readPages(records: Records, root: string): Promise<Entry[]> {
  const entries: Entry[] = [];
  const seen = new Set([root]);
  for (let level = [root]; level.length > 0;) {
    const keys = level;
    level = [];
    for await (const { key, bytes } of records.read('page', keys)) {
      if (key !== `sha1:${createHash('sha1').update(bytes).digest('hex')}`) throw malformedInventory();
      const page = parsePage(bytes.toString('latin1'));
      for (const entry of page.entries) entries.push(entry);
      for (const child of page.pages) {
        if (seen.has(child)) throw malformedInventory();
        seen.add(child);
        level.push(child);
      }
    }
  }
  return entries;
}
