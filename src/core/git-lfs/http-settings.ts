/** The `http.*` settings of one repository for one URL. */
import { formatUrl, type Location } from '../support/location';
import { tryParse } from '../support/places';
import { gitSettingsFrom, type GitSettings } from '../transport/http/git-settings';
import type { Headers } from '../transport/http/protocol/message';
import { parseSettings, type Config, type Setting } from './config';
import { remoteProxyOf } from './endpoint';
import { askGit } from './git';
import type { Repository } from './repository';

export interface HttpSettings {
  readonly git: GitSettings;
  readonly headers: Headers;
  /** How git-lfs has noted that the server signs in, such as `basic`. */
  readonly access: string | undefined;
}

const KEY =
  /^(?:http|lfs(?=.*\.access$))\.(?:(.+)\.)?(proxy|sslcainfo|sslcapath|sslcert|sslkey|sslverify|extraheader|access)$/;
const FALSE = /^(false|no|off|0|)$/i;

export async function httpSettingsOf(repository: Repository, location: Location): Promise<HttpSettings> {
  const { config, branch, isTrusted, environment } = repository;
  const isAllowed = ({ source }: Setting): boolean => isTrusted || source === 'person';
  const allowed = config.filter((setting) => KEY.test(setting.key) && isAllowed(setting));
  const values = new Map<string, string>();
  let headers: Headers = {};
  for (const { key, value } of await matching(allowed, location, repository)) {
    const name = key.slice(key.lastIndexOf('.') + 1);
    const [, header, content] = /^([\w-]+)\s*:(.*)$/s.exec(value) ?? [];
    if (name !== 'extraheader') values.set(`http.${name}`, value);
    else if (header) headers = { ...headers, [header.toLowerCase()]: content?.trim() };
    else if (value === '') headers = {};
  }
  const remoteProxy = remoteProxyOf(config, branch, location);
  if (remoteProxy && isAllowed(remoteProxy)) values.set('http.proxy', remoteProxy.value);
  const unverified =
    FALSE.test(values.get('http.sslverify') ?? 'true') || !FALSE.test(environment.GIT_SSL_NO_VERIFY ?? '');
  const git = { ...gitSettingsFrom(values, environment), forGit: true, unverified };
  return { git, headers, access: values.get('http.access')?.toLowerCase() };
}

/** Git matches the URLs. It gives one value for a name, so each header goes under a name of its own. */
async function matching(settings: Config, location: Location, { environment }: Repository): Promise<Config> {
  if (settings.every(({ key }) => key.split('.').length === 2)) return settings;
  const sections = settings.map(({ key }, index) => {
    const [, url, name] = KEY.exec(key) ?? [];
    const section = url === undefined ? '' : ` "${withGitEnding(url, location).replace(/["\\]/g, '\\$&')}"`;
    return `[match${section}]\n${name === 'extraheader' ? `header${index}` : name} = ${index}\n`;
  });
  const parameters = ['config', '--null', '--file', '-', '--get-urlmatch', 'match', formatUrl(location)];
  // Git fails where nothing matches.
  const output = await askGit(parameters, { environment, input: `[match]\nalways = -1\n${sections.join('')}` });
  const chosen = new Set(parseSettings(output, 'person').map(({ value }) => Number(value)));
  return settings.filter((_, index) => chosen.has(index));
}

/** The API of `https://host/game` is below `game.git`, and that remote's settings hold for it. */
function withGitEnding(url: string, { path }: Location): string {
  const remotePath = /^(\/.+)\.git\/info\/lfs$/s.exec(path)?.[1];
  const bare = url.replace(/\/$/, '');
  const named = tryParse(bare.replaceAll('*', 'any'))?.path;
  return remotePath !== undefined && named === remotePath ? `${bare}.git` : url;
}
