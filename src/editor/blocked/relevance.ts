/** Which locks a person is to hear of. This module is pure, and imports nothing of the editor. */
import { isWithin, overlap } from '../../core/doors/locations';
import type { Lock, Systems } from '../../core/doors/locks';
import type { KnownSite, Snapshot } from '../../core/doors/monitor';

export type Tree = Pick<KnownSite, 'system' | 'url' | 'repository'>;

const isShared = (systems: Systems, lock: Lock): boolean =>
  systems.providerOf(lock.system).habits.isShared?.(lock) ?? lock.kind === 'repository';

/** The trees that some locks block. Both lists can be long, so this and its converse look up and never pair. */
export function blockedBy<Site extends Tree>(systems: Systems, locks: readonly Lock[], trees: readonly Site[]): Site[] {
  const roots = new Set(locks.map(({ root }) => root));
  const shared = locks.filter((lock) => isShared(systems, lock));
  const repositories = new Set<Tree['repository']>(shared.map(({ repository }) => repository));
  return trees.filter(({ url, repository }) => roots.has(url) || repositories.has(repository));
}

/** Gives a test of whether a lock blocks any of some trees. */
export function blocksAnyOf(systems: Systems, trees: readonly Tree[]): (lock: Lock) => boolean {
  const roots = new Set(trees.map(({ url }) => url));
  const repositories = new Set(trees.map(({ repository }) => repository));
  return (lock) => roots.has(lock.root) || (repositories.has(lock.repository) && isShared(systems, lock));
}

/** The trees in some folders, and those that the folders are part of. */
export function treesOf(sites: readonly KnownSite[], folders: readonly string[]): Tree[] {
  return sites.filter(({ direct, url }) => direct && folders.some((folder) => overlap(url, folder)));
}

/** The stale locks of some folders, without those that could not be read again and so may be gone. */
export function staleIn(systems: Systems, { locks, unread, sites }: Snapshot, folders: readonly string[]): Lock[] {
  const blocksTree = blocksAnyOf(systems, treesOf(sites, folders));
  return locks.filter(
    (lock) =>
      lock.liveness === 'dead' &&
      !unread.has(lock.url) &&
      (folders.some((folder) => isWithin(lock.root, folder)) || blocksTree(lock)),
  );
}

/** The likeliest to be in the way comes first. */
export function byUrgency(systems: Systems, locks: readonly Lock[]): Lock[] {
  const rank = ({ liveness, kind, system }: Lock): number =>
    ({ alive: 0, dead: 2, unknown: 4 })[liveness] +
    (kind === (systems.providerOf(system).habits.usualKind ?? 'tree') ? 0 : 1);
  return locks.toSorted((left, right) => rank(left) - rank(right));
}
