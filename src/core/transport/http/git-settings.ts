/** The `http.*` settings that the person has for Git. Git itself matches them to a URL. No repository has a say. */
import { resolve } from 'node:path';
import { LRUCache } from 'lru-cache';
import { homeDirectory, type Environment } from '../../machine/environment';
import { runGit } from '../../machine/run-git';
import { LockkeeperError } from '../../support/errors';
import { escapePath } from '../../support/location';
import { printable } from '../../support/safe-text';
import type { Network } from '../network';
import { originOf, placeOf, type HttpLocation } from './protocol/message';

export interface GitSettings {
  /** Empty where the person has turned proxies off. */
  readonly proxy?: string;
  /** The server is Git's, so Git's proxy comes before the editor's. */
  readonly forGit?: boolean;
  /** Its certificate is not checked. Only for Git's servers. */
  readonly unverified?: boolean;
  /** Files and folders of certificates. */
  readonly authorities?: readonly string[];
  readonly certificate?: string;
  readonly key?: string;
}

type Values = ReadonlyMap<string, string>;

const OUR_KEYS = String.raw`^http\.(.*\.)?(proxy|sslcainfo|sslcapath|sslcert|sslkey)$`;
const answers = (): LRUCache<string, Promise<Values>> => new LRUCache({ max: 256, ttl: 60_000 });

export async function gitSettingsFor(location: HttpLocation, network: Network): Promise<GitSettings> {
  const all = await ask(network, ['--get-regexp', OUR_KEYS]);
  const user = location.user === undefined ? '' : `${encodeURIComponent(location.user)}@`;
  const url = `${originOf(location).replace('//', `//${user}`)}${escapePath(placeOf(location.path))}/`;
  const hasUrlSections = [...all.keys()].some((key) => key.split('.').length > 2);
  const values = hasUrlSections ? await ask(network, ['--get-urlmatch', 'http', url]) : all;
  if (!location.redirectedFrom) return gitSettingsFrom(values, network.environment);
  // A certificate says who the person is, so one that names no server goes only to those that they named.
  const settings = gitSettingsFrom(values, { ...network.environment, GIT_SSL_CERT: '', GIT_SSL_KEY: '' });
  const namesServer = values.get('http.sslcert') !== all.get('http.sslcert');
  return namesServer ? settings : { proxy: settings.proxy, authorities: settings.authorities };
}

/** @param values Those that match one URL, under keys such as `http.proxy`. */
export function gitSettingsFrom(values: Values, environment: Environment): GitSettings {
  const path = (text: string | undefined): string | undefined =>
    text ? resolve(homeDirectory(environment), text.replace(/^~(?=[\\/])/, '.')) : undefined;
  const file = (variable: string, key: string): string | undefined =>
    environment[variable] ? resolve(environment[variable]) : path(values.get(key));
  return {
    proxy: values.get('http.proxy'),
    authorities: [file('GIT_SSL_CAINFO', 'http.sslcainfo'), file('GIT_SSL_CAPATH', 'http.sslcapath')].flatMap(
      (each) => each ?? [],
    ),
    certificate: file('GIT_SSL_CERT', 'http.sslcert'),
    key: file('GIT_SSL_KEY', 'http.sslkey'),
  };
}

function ask(network: Network, question: readonly string[]): Promise<Values> {
  const known = network.kept.of(answers);
  const key = question.join(' ');
  const last = known.get(key);
  if (last) return last;
  const values = readConfig(network, question);
  known.set(key, values);
  values.catch(() => known.delete(key));
  return values;
}

async function readConfig({ environment, logger }: Network, question: readonly string[]): Promise<Values> {
  const result = await runGit(['config', '--null', ...question], { environment });
  // It may name a proxy, and going round that is not ours to decide.
  if (result.outcome === 'late')
    throw new LockkeeperError('timeout', 'Git took too long to read its http settings. Check its configuration files.');
  if (result.outcome !== 'exited') return new Map();
  if (result.status > 1) logger.warn(`Git's http settings are not used: ${printable(result.errors.trim(), 200)}`);
  const entries = result.output.split('\0').filter((entry) => entry.includes('\n'));
  return new Map(entries.map((entry) => [entry.slice(0, entry.indexOf('\n')), entry.slice(entry.indexOf('\n') + 1)]));
}
