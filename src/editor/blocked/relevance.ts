/** Which locks a person is to hear of. This module is pure, and imports nothing of the editor. */
import { isWithin } from '../../core/doors/locations';
import type { Lock } from '../../core/doors/locks';
import type { KnownSite, Snapshot } from '../../core/doors/monitor';

export type Tree = Pick<KnownSite, 'system' | 'url' | 'repository'>;

/** Git takes these in the background, and they stop nothing else. */
const HOUSEKEEPING = ['gc', 'maintenance', 'commit-graph', 'pack-index'];

export const isHousekeeping = ({ kind }: Lock): boolean => HOUSEKEEPING.includes(kind);

export const isBreakableStale = ({ liveness, breakable }: Lock): boolean => liveness === 'dead' && breakable;

/** Whether it blocks the other trees of its repository too. */
export function isShared({ system, kind, name }: Lock): boolean {
  if (system !== 'git') return kind === 'repository';
  if (kind === 'ref') return !/^([A-Z_-]+$|refs\/(bisect|worktree|rewritten)\/)/.test(name ?? '');
  if (kind === 'config') return name !== 'worktree' && name !== 'sparse-checkout';
  return kind !== 'index' && kind !== 'operation';
}

/** The trees that some locks block. Both lists can be long, so this and its converse look up and never pair. */
export function blockedBy<Site extends Tree>(locks: readonly Lock[], trees: readonly Site[]): Site[] {
  const roots = new Set(locks.map(({ root }) => root));
  const repositories = new Set<Tree['repository']>(locks.filter(isShared).map(({ repository }) => repository));
  return trees.filter(({ url, repository }) => roots.has(url) || repositories.has(repository));
}

/** Gives a test of whether a lock blocks any of some trees. */
export function blocksAnyOf(trees: readonly Tree[]): (lock: Lock) => boolean {
  const roots = new Set(trees.map(({ url }) => url));
  const repositories = new Set(trees.map(({ repository }) => repository));
  return (lock) => roots.has(lock.root) || (repositories.has(lock.repository) && isShared(lock));
}

/** The trees in some folders, and those that the folders are part of. */
export function treesOf(sites: readonly KnownSite[], folders: readonly string[]): Tree[] {
  return sites.filter(
    ({ direct, url }) => direct && folders.some((folder) => isWithin(url, folder) || isWithin(folder, url)),
  );
}

/** The stale locks of some folders, without those that could not be read again and so may be gone. */
export function staleIn({ locks, stale: unread, sites }: Snapshot, folders: readonly string[]): Lock[] {
  const blocksTree = blocksAnyOf(treesOf(sites, folders));
  return locks.filter(
    (lock) =>
      lock.liveness === 'dead' &&
      !unread.has(lock.url) &&
      (folders.some((folder) => isWithin(lock.root, folder)) || blocksTree(lock)),
  );
}

/** The likeliest to be in the way comes first. */
export function byUrgency(locks: readonly Lock[]): Lock[] {
  const rank = ({ liveness, kind }: Lock): number =>
    ({ alive: 0, dead: 2, unknown: 4 })[liveness] + (kind === 'index' || kind === 'tree' ? 0 : 1);
  return locks.toSorted((left, right) => rank(left) - rank(right));
}
