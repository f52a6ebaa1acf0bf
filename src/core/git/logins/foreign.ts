/** Logins that a person may expect Git to use, in stores that Git never reads. */
import { queryFor, type CredentialResolver } from '../../credentials/resolver';
import { withDeadline } from '../../support/cancellation';
import { parseLocation } from '../../support/location';
import type { Address } from './address';

const GITS_OWN = ['netrc', 'git-credential'];
const PATIENCE_MS = 5000;

export async function foreignLogins(resolver: CredentialResolver, { scheme, host, path }: Address): Promise<string[]> {
  const query = { ...queryFor(parseLocation(`${scheme}://${host}`)), path };
  const places: string[] = [];
  const { source, section, password, token } = await resolver.resolve(query, undefined, { askTools: false });
  if (source === 'authentication.conf' && (password ?? token) !== null)
    places.push(`Section [${section}] of ${source}`);
  for (const store of resolver.stores.fallbacks.filter(({ name }) => !GITS_OWN.includes(name))) {
    const asked = Promise.resolve().then(() => store.lookUp?.(query, () => undefined));
    const found = await withDeadline(asked, PATIENCE_MS, () => new Error('late')).catch(() => undefined);
    if (found?.password !== undefined)
      places.push(store.name === 'hgrc' ? "Mercurial's hgrc" : `The ${store.name} store`);
  }
  return places.map((place) => `${place} has a login for this server, but Git never reads it.`);
}
