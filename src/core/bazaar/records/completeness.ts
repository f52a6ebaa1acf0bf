/** What new revisions need beyond what their parents have. The cost follows what they changed, not their trees' size. */
import { LockkeeperError } from '../../support/errors';
import { isGrouped } from './format';
import { fetchPlaces } from './fetching';
import { showKey, type Key, type Sort } from './keys';
import { openKnit } from './knits';
import { inStoredOrder } from './pack';
import type { ReadOptions } from './reading';
import type { Records } from './records';
import { NeedsScanner } from './needs-scanner';

interface Reached {
  readonly pages: Set<Key>;
  readonly texts: Set<Key>;
}

const IGNORE = { onUnreadable: (): void => undefined };

/** Fails with `damaged` unless the records have the inventory, pages and texts of each revision, given with its parents. */
export async function requireComplete(records: Records, revisions: ReadonlyMap<Key, readonly Key[]>): Promise<void> {
  const parents = [...revisions.values()].flat().filter((parent) => !revisions.has(parent));
  const { texts } = await needsBeyond(records, [...revisions.keys()], parents);
  const present = await records.find('text', texts);
  const absent = texts.filter((text) => !present.has(text));
  if (absent.length === 0) return;
  // A stacked repository has the inventories of the revisions that it builds on, without their texts.
  const inherited = (await needsOfWhole(records, parents, IGNORE)).texts;
  for (const text of absent) if (!inherited.has(text)) throw incomplete('text', text);
}

/** The pages and texts of the revisions' inventories. Most of those that the parents' inventories have are left out. */
export async function needsBeyond(
  records: Records,
  revisions: readonly Key[],
  parents: readonly Key[],
): Promise<{ pages: Key[]; texts: Key[] }> {
  const [inventories, older] = await Promise.all([
    records.find('inventory', revisions),
    records.find('inventory', parents),
  ]);
  for (const revision of revisions) if (!inventories.has(revision)) throw incomplete('inventory', revision);

  const [needed, had] = [nothing(), nothing()];
  if (isGrouped(records.format)) await compare(records, [...revisions], [...older.keys()], needed, had);
  else {
    // A delta has the very lines that are new, unless it is against a ghost's inventory.
    const [scanner, { most }] = [new NeedsScanner(), records.reading('inventory')];
    const strays: Key[] = [];
    for await (const [{ key, base }, record] of fetchPlaces(inStoredOrder(inventories.values()))) {
      if (records.pacer.isDue) await records.pacer.pause();
      if (base !== undefined && !inventories.has(base) && !older.has(base)) strays.push(key);
      else for (const text of scanner.scan(await openKnit(record, key, most)).texts) needed.texts.add(text);
    }
    await descend(records, 'inventory', strays, needed, {});
  }
  return {
    pages: [...needed.pages].filter((page) => !had.pages.has(page)),
    texts: [...needed.texts].filter((text) => !had.texts.has(text)),
  };
}

/** Every page and text of the revisions' inventories. */
export async function needsOfWhole(
  records: Records,
  revisions: readonly Key[],
  options: ReadOptions = {},
): Promise<Reached> {
  const all = nothing();
  for (let level = await descend(records, 'inventory', revisions, all, options); level.size > 0;)
    level = await descend(records, 'page', level.keys(), all, options);
  return all;
}

const nothing = (): Reached => ({ pages: new Set(), texts: new Set() });

/** Walks down both sides level by level. An old page is read only where a new one has taken its place. */
async function compare(records: Records, fresh: Key[], old: Key[], needed: Reached, had: Reached): Promise<void> {
  for (let sort: Sort = 'inventory'; fresh.length > 0; sort = 'page') {
    const level: Sort = sort;
    const onUnreadable = (key: Key): never => {
      throw incomplete(level, key);
    };
    const [below, before] = await Promise.all([
      descend(records, sort, fresh, needed, { onUnreadable }),
      descend(records, sort, old, had, IGNORE),
    ]);
    fresh = [...below.keys()].filter((page) => !had.pages.has(page));
    const places = new Set(fresh.map((page) => below.get(page)));
    old = [...before.keys()].filter((page) => places.has(before.get(page)));
  }
}

/** Gives the pages that are first reached from these records, each with its place. */
async function descend(
  records: Records,
  sort: Sort,
  keys: Iterable<Key>,
  reached: Reached,
  options: ReadOptions,
): Promise<Map<Key, string | undefined>> {
  const [scanner, below] = [new NeedsScanner(), new Map<Key, string | undefined>()];
  for await (const { bytes } of records.read(sort, keys, options)) {
    const { pages, places, texts } = scanner.scan(bytes);
    for (const text of texts) reached.texts.add(text);
    for (const [position, page] of pages.entries())
      if (reached.pages.size < reached.pages.add(page).size) below.set(page, places[position]);
  }
  return below;
}

function incomplete(sort: Sort, key: Key): LockkeeperError {
  return new LockkeeperError(
    'damaged',
    `A new revision lacks the ${sort} ${showKey(key)}, so nothing was written. Check the repository that it comes from.`,
  );
}
