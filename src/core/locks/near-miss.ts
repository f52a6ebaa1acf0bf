/** Tells the mistyped path of one lock from a location, which stands for all of its locks. */
import { LockkeeperError } from '../support/errors';
import { displayUrl } from '../support/location';
import type { Transport } from '../transport/transport';
import type { Provider } from './provider';

export async function isMeantAsLock(providers: readonly Provider[], place: Transport): Promise<boolean> {
  const isInControl = providers.some(({ controlName }) => place.path.includes(`/${controlName}/`));
  const endings = [/[/.-]lock$/, ...providers.map(({ lockEnding }) => lockEnding)];
  if (!isInControl && !endings.some((ending) => ending?.test(place.path))) return false;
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
