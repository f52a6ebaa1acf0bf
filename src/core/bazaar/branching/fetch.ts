/** Copies the part of a revision's ancestry that a repository lacks, and nothing else. */
import { together } from '../../support/work-queue';
import type { PackRepository } from '../packs/repository';
import { WriteGroup } from '../packs/write-group';
import { needsBeyond, needsOfWhole } from '../records/completeness';
import type { Key, Sort } from '../records/keys';
import type { Context } from './context';
import { findMissing, findMissingAnywhere } from './graph';
import type { History } from './history';

export interface Fetch {
  readonly source: PackRepository;
  readonly target: PackRepository;
  readonly revisions: readonly Key[];
  /** Their parents that the target has already. */
  readonly boundary: readonly Key[];
  readonly wanted: readonly (readonly [Sort, readonly Key[]])[];
}

/** It only reads. */
export async function planFetch({ options }: Context, from: History, to: History, tip: Key): Promise<Fetch> {
  const [source, target] = [from.records, to.records];
  options.onProgress?.('Finding the revisions to copy');
  const hasGaps = isCutOffFromBase(target, source);
  const { revisions, boundary } = await (hasGaps ? findMissingAnywhere : findMissing)(from.graph, to.graph, tip);
  options.onProgress?.('Finding their files');
  const [{ pages, texts }, signatures] = await together([
    source.retrying(() => needsBeyond(source, revisions, hasGaps ? [] : boundary)),
    source.find('signature', revisions),
  ]);
  const wanted: Fetch['wanted'] = [
    ['revision', revisions],
    ['inventory', revisions],
    ['page', pages],
    ['text', texts],
    ['signature', [...signatures.keys()]],
  ];
  // The write group asks these questions one after another. Asked together now, their answers wait in the cache.
  const questions = target.files.capabilities.pipelined ? [...wanted, ['inventory', boundary] as const] : [];
  await together(questions.map(([sort, keys]) => target.own.find(sort, keys)));
  return { source, target, revisions, boundary, wanted };
}

/** A branch that is stacked in a shared repository keeps revisions there whose history only its base has. */
function isCutOffFromBase(target: PackRepository, source: PackRepository): boolean {
  const urlsOf = (top: PackRepository): string[] => [top, ...top.fallbacks].map(({ files }) => files.url);
  const [stack, reached] = [urlsOf(source), urlsOf(target)];
  const at = stack.indexOf(target.files.url);
  return at >= 0 && stack.slice(at).some((url) => !reached.includes(url));
}

/** @param onListed Called once the revisions are in the repository, if a release or an autopack is still to come. */
export async function runFetch(context: Context, fetch: Fetch, onListed?: () => void): Promise<void> {
  const { source, target, revisions, boundary, wanted } = fetch;
  if (revisions.length === 0) return;
  const { onProgress, borrow } = context.options;
  const lock = await context.provider.lockDirectory(target.files.clone('lock'), target.files.parent(), borrow);
  const group = WriteGroup.start(target, { lock, onProgress });
  try {
    for (const [sort, keys] of wanted) await group.copy(source, sort, keys);
    if (target.fallbacks.length > 0) await copyParentInventories(group, source, boundary);
    await group.commit({ onListed });
  } finally {
    await group.abort();
  }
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
