/** The `http.*` settings that apply to a URL. Git does the matching. */
import type { Address } from './address';
import { git, inScratchFolder, withOnly, type Place, type Setting } from './place';

/**
 * In Git's order. Git passes over a setting once it has seen a closer match of that name, so each is asked about under
 * a name of its own, together with those before it.
 */
export async function httpSettingsFor(place: Place, address: Address, signal?: AbortSignal): Promise<Setting[]> {
  const all = place.settings.filter(({ key }) => key.startsWith('http.'));
  if (all.every(({ scope }) => scope === undefined)) return all;
  // The user may be a token, which must stay off the command line.
  const disguised = (scope: string): string =>
    scope.replace(/\/\/([^:/@]*)(:[^/]*)?@/, (_, user) =>
      user === encodeURIComponent(address.user ?? '') || user === address.user ? '//same@' : '//other@',
    );
  const sections = all.flatMap(({ name }, index) =>
    all.slice(0, index + 1).flatMap(({ scope, ...earlier }, rank) => {
      const section = scope === undefined ? '' : ` "${disguised(scope).replace(/["\\]/g, '\\$&')}"`;
      return earlier.name === name ? `[match${section}]\nat${index} = ${rank}\n` : [];
    }),
  );
  const url = `${address.scheme}://${address.user ? 'same@' : ''}${address.host}${address.path.replace(/\/?(\?.*)?$/s, '/')}`;
  const { output } = await inScratchFolder((home) =>
    git(['config', '--file', '-', '--get-urlmatch', 'match', url], {
      environment: withOnly(place.environment, home, []),
      input: sections.join(''),
      signal,
    }),
  );
  return all.filter((_, index) => output.includes(`match.at${index} ${index}\n`));
}

/** An empty value drops those before it. */
export function extraHeaders(settings: readonly Setting[]): { setting: Setting; name: string; value: string }[] {
  const all = settings.filter(({ name }) => name === 'extraheader');
  return all.slice(all.findLastIndex(({ value }) => value === '') + 1).flatMap((setting) => {
    const [, name, value = ''] = /^([\w-]+):(.*)$/s.exec(setting.value) ?? [];
    return name === undefined ? [] : { setting, name: name.toLowerCase(), value: value.trim() };
  });
}
