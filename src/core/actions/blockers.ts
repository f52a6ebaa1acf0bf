/** The locks that stop work here. */
import type { Listing, Lock } from '../locks/lock';
import type { Whereabouts } from '../locks/needs';
import type { FindOptions } from '../locks/scanner';
import { isWithin } from '../support/places';
import { Memo } from '../support/memo';
import type { Keeper } from './keeper';

/** Gives a way to place a lock, as seen from the work tree at a location. In doubt, it is that tree's own. */
export async function whereaboutsFrom(
  { scanner }: Keeper,
  location: string,
  call: FindOptions,
): Promise<(lock: Lock) => Whereabouts> {
  const { sites, errors } = await scanner.find(location, call);
  const options = { call, memo: new Memo(), follow: 'trees' } as const;
  const layouts = await Promise.all(sites.map(({ site }) => scanner.survey(site, options).catch(() => undefined)));
  return (lock) => {
    const isOwn =
      errors.length > 0 ||
      sites.some(({ site }) => site.url === lock.root) ||
      layouts.some((layout) => !layout || layout.isOwn?.(lock));
    if (isOwn) return 'own';
    const isSibling = layouts.some((layout) => layout?.repository === lock.repository);
    return !isSibling && sites.some(({ site }) => isWithin(lock.repository, site.url)) ? 'nested' : 'other';
  };
}

/** As `locksAt`, without the locks that block only another work tree. */
export async function blockersAt(keeper: Keeper, target: string, call: FindOptions): Promise<Listing> {
  const named = await keeper.scanner.readLockAt(target, call);
  if (named) return named;
  const { locks, errors } = await keeper.list([target], call);
  const isShared = (lock: Lock): boolean => keeper.scanner.providerOf(lock.system).habits.isShared?.(lock) ?? true;
  if (locks.every(isShared)) return { locks, errors };
  const placeOf = await whereaboutsFrom(keeper, target, call);
  return { locks: locks.filter((lock) => isShared(lock) || placeOf(lock) === 'own'), errors };
}
