/** Tells the mistyped path of one lock from a location, which stands for all of its locks. */
import { LockkeeperError } from '../support/errors';
import { displayUrl } from '../support/location';
import type { Transport } from '../transport/transport';
import type { Provider } from './provider';

/** What a lock directory holds stands for the lock. */
export const INSIDE_LOCK = /([/-]lock)\/held(?:\/info)?$/;
const LOCK_NAME = /[/.-]w?lock(\.break)*$|\/(gc\.pid|packed-refs\.new)$/;

export async function isMeantAsLock(providers: readonly Provider[], place: Transport): Promise<boolean> {
  const isInControl = providers.some(({ controlName }) => place.path.includes(`/${controlName}/`));
  if (!isInControl && !LOCK_NAME.test(place.path)) return false;
  const [stat, scopes] = await Promise.all([
    place.statIfPresent(''),
    Promise.all(providers.map((provider) => provider.probe(place))),
  ]);
  return !scopes.some(Boolean) && (isInControl || stat?.kind !== 'directory');
}

export function notALock(url: string): LockkeeperError {
  return new LockkeeperError(
    'not-found',
    `${displayUrl(url)} is not a lock of any repository. Check its spelling, or name the tree or branch to mean all of its locks.`,
  );
}
