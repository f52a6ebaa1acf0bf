/** A repository of another system, given by mistake, is named as such. */
import { anyOfSystems } from '../../checks/report';
import { findContaining } from '../../locks/finder';
import type { Provider } from '../../locks/provider';
import { hasCode, LockkeeperError } from '../../support/errors';
import { displayUrl } from '../../support/location';
import type { Transport } from '../../transport/transport';
import type { Context } from './context';

function notBazaar({ url }: Transport, provider: Provider): LockkeeperError {
  return new LockkeeperError(
    'unsupported',
    `${displayUrl(url)} is a ${anyOfSystems([provider])} repository, and sprout and push work only with Bazaar branches. Use its own program.`,
  );
}

/** The nearest repository at or above a place must be Bazaar's: a clone inside a Bazaar tree does not stand for that tree. */
export async function findBazaarAround(context: Context, place: Transport): Promise<Transport | undefined> {
  const found = await findContaining(context.providers, place);
  const [nearest] = found;
  if (!nearest || found.some(({ provider }) => provider === context.provider)) return nearest?.directory;
  throw notBazaar(nearest.directory, nearest.provider);
}

/** It looks only once the work has refused the folder, so success costs a server nothing. */
export async function explainByOtherSystem<T>(context: Context, folder: Transport, work: Promise<T>): Promise<T> {
  try {
    return await work;
  } catch (error) {
    if (!hasCode(error, 'no-repository', 'already-exists')) throw error;
    for (const provider of context.providers)
      if (provider !== context.provider && (await provider.probe(folder).catch(() => undefined)))
        throw notBazaar(folder, provider);
    throw error;
  }
}
