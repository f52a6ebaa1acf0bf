/** The `http.*` settings of one repository for one URL. */
import { formatUrl, type Location } from '../support/location';
import { gitSettingsFrom, type GitSettings } from '../transport/http/git-settings';
import type { Headers } from '../transport/http/protocol/message';
import { parseSettings, type Config } from './config';
import { askGit } from './git';
import type { Repository } from './repository';

export interface HttpSettings {
  readonly git: GitSettings;
  readonly headers: Headers;
  /** How git-lfs has noted that the server signs in, such as `basic`. */
  readonly access: string | undefined;
}

const KEY = /^(?:http|lfs(?=.*\.access$))\.(?:(.+)\.)?(proxy|sslcainfo|sslcapath|sslcert|sslkey|extraheader|access)$/;

export async function httpSettingsOf(repository: Repository, location: Location): Promise<HttpSettings> {
  const { config, isTrusted, environment } = repository;
  const allowed = config.filter(({ key, source }) => KEY.test(key) && (isTrusted || source === 'person'));
  const values = new Map<string, string>();
  let headers: Headers = {};
  for (const { key, value } of await matching(allowed, location, repository)) {
    const name = key.slice(key.lastIndexOf('.') + 1);
    const [, header, content] = /^([\w-]+)\s*:(.*)$/s.exec(value) ?? [];
    if (name !== 'extraheader') values.set(`http.${name}`, value);
    else if (header) headers = { ...headers, [header.toLowerCase()]: content?.trim() };
    else if (value === '') headers = {};
  }
  return { git: gitSettingsFrom(values, environment), headers, access: values.get('http.access')?.toLowerCase() };
}

/** Git matches the URLs. It gives one value for a name, so each header goes under a name of its own. */
async function matching(settings: Config, location: Location, { environment }: Repository): Promise<Config> {
  if (settings.every(({ key }) => key.split('.').length === 2)) return settings;
  const sections = settings.map(({ key }, index) => {
    const [, url, name] = KEY.exec(key) ?? [];
    const section = url === undefined ? '' : ` "${url.replace(/["\\]/g, '\\$&')}"`;
    return `[match${section}]\n${name === 'extraheader' ? `header${index}` : name} = ${index}\n`;
  });
  const parameters = ['config', '--null', '--file', '-', '--get-urlmatch', 'match', formatUrl(location)];
  // Git fails where nothing matches.
  const output = await askGit(parameters, { environment, input: `[match]\nalways = -1\n${sections.join('')}` });
  const chosen = new Set(parseSettings(output, 'person').map(({ value }) => Number(value)));
  return settings.filter((_, index) => chosen.has(index));
}
