/** Copies the part of a revision's ancestry that a repository lacks, and nothing else. */
import type { PackRepository } from '../packs/repository';
import { WriteGroup } from '../packs/write-group';
import { needsBeyond, needsOfWhole } from '../records/completeness';
import type { Key, Sort } from '../records/keys';
import type { Context } from './context';
import { findMissing } from './graph';
import type { History } from './history';

/** Gives how many revisions were copied. */
export async function fetchInto(context: Context, source: History, target: History, tip: string): Promise<number> {
  const { onProgress, borrow } = context.options;
  onProgress?.('Finding the revisions to copy');
  const { revisions, boundary } = await findMissing(source.graph, target.graph, tip);
  if (revisions.length === 0) return 0;
  onProgress?.('Finding their files');
  const [{ pages, texts }, signatures] = await Promise.all([
    source.records.retrying(() => needsBeyond(source.records, revisions, boundary)),
    source.records.find('signature', revisions),
  ]);
  const wanted: [Sort, readonly Key[]][] = [
    ['revision', revisions],
    ['inventory', revisions],
    ['page', pages],
    ['text', texts],
    ['signature', [...signatures.keys()]],
  ];

  const { records } = target;
  const { files } = records;
  // The group asks these questions one after another. Asked together now, their answers wait in the cache.
  if (files.capabilities.pipelined) await Promise.all(wanted.map(([sort, keys]) => records.own.find(sort, keys)));
  const lock = await context.provider.lockDirectory(files.clone('lock'), files.parent(), borrow);
  const group = WriteGroup.start(records, { lock, onProgress });
  try {
    for (const [sort, keys] of wanted) await group.copy(source.records, sort, keys);
    if (records.fallbacks.length > 0) await copyParentInventories(group, source.records, boundary);
    await group.commit();
  } finally {
    await group.abort();
  }
  return revisions.length;
}

/** A server sends a stacked branch's revisions without opening its base, so it needs their parents' inventories too. */
async function copyParentInventories(
  group: WriteGroup,
  source: PackRepository,
  parents: readonly Key[],
): Promise<void> {
  const target = group.repository;
  const held = await target.own.find('inventory', parents);
  const lacking = parents.filter((parent) => !held.has(parent));
  const from = (await source.find('inventory', lacking)).size === lacking.length ? source : target;
  await group.copy(from, 'inventory', lacking);
  await group.copy(from, 'page', (await needsOfWhole(from, lacking)).pages);
}
