/** Mercurial's `[auth]` section as a credential store. */
import type { Environment } from '../machine/environment';
import { formatHost } from '../support/location';
import { expandPath, readHgAuth, type HgSetting } from './hgrc-files';
import { mentionsHost } from './never-matches';
import type { CredentialQuery, CredentialStore, Warn } from './stores';

interface Group {
  readonly name: string;
  readonly place: string;
  readonly schemes: readonly string[];
  /** Without its scheme and user. */
  readonly prefix: string;
  /** The URL must name this user. */
  readonly prefixUser?: string;
  readonly user?: string;
  readonly password?: string;
}

const KEYS = ['prefix', 'username', 'password', 'schemes', 'key', 'cert'];

export function hgrcStore(environment: Environment): CredentialStore {
  return {
    name: 'hgrc',
    async lookUp(query, warn, explain) {
      if (!query.scheme.startsWith('http')) return void explain?.(`Mercurial keeps no logins for ${query.scheme}`);
      const groups = groupsOf(await readHgAuth(environment, query.repository, warn), environment, query.host, warn);
      const [best] = groups
        .filter((group) => applies(group, query))
        .sort(
          (left, right) =>
            right.prefix.length - left.prefix.length ||
            Number(right.user !== undefined) - Number(left.user !== undefined),
        );
      if (!best) return void explain?.(`no [auth] entry has a prefix and scheme that match`);
      explain?.(`[auth] entry ${best.name} at ${best.place}`);
      const user = best.user ?? query.user;
      if (!/[\r\n\0]/.test(`${user}${best.password}`))
        return user ? { user, password: best.password || undefined } : undefined;
      warn(`${best.place}: This login holds a line break or NUL, so it is not used. Do not indent the line after it.`);
      return undefined;
    },
  };
}

function groupsOf(
  settings: ReadonlyMap<string, HgSetting>,
  environment: Environment,
  host: string,
  warn: Warn,
): Group[] {
  const keys = [...settings].filter(([key]) => key.includes('.'));
  const places = new Map(keys.map(([key, { place }]) => [key.slice(0, key.lastIndexOf('.')), place]));
  let warnings = 0;
  function caution(name: string, place: string, message: string): void {
    const prefix = settings.get(`${name}.prefix`)?.value;
    const otherServer = !!prefix && prefix !== '*' && !mentionsHost(prefix, host);
    if (++warnings <= 20) warn(`${place}: ${message}`, { otherServer });
  }
  for (const [key, { place }] of keys) {
    if (!KEYS.includes(key.slice(key.lastIndexOf('.') + 1)))
      caution(key.slice(0, key.lastIndexOf('.')), place, `This key is ignored. The keys are: ${KEYS.join(', ')}.`);
  }
  return [...places].flatMap(([name, lastPlace]): Group[] => {
    const value = (key: string): string | undefined => settings.get(`${name}.${key}`)?.value;
    const place = settings.get(`${name}.prefix`)?.place ?? lastPlace;
    const [, scheme, prefixUser, prefix] = /^(?:([^:/]+):\/\/(?:([^/]*)@)?)?(.*)$/s.exec(value('prefix') ?? '') ?? [];
    const schemes = scheme === undefined ? (value('schemes') || 'https').split(/\s+/) : [scheme];
    if (!prefix || /\s|.\*|\*./.test(prefix) || !schemes.some((each) => each === 'http' || each === 'https')) {
      caution(name, place, 'This [auth] entry never matches. Give it a prefix such as https://hg.example.com/repo.');
      return [];
    }
    const username = value('username');
    const user = username === undefined ? undefined : expandPath(username, environment);
    return [{ name, place, schemes, prefix, prefixUser, user, password: value('password') }];
  });
}

function applies({ schemes, prefix, prefixUser, user }: Group, query: CredentialQuery): boolean {
  if (!schemes.includes(query.scheme)) return false;
  if (query.user !== undefined && user !== undefined && user !== query.user) return false;
  if (prefixUser !== undefined && unescaped(prefixUser) !== query.user) return false;
  if (prefix === '*') return !query.mustName;
  const [, server = '', path = ''] = /^([^/]*)(.*)$/s.exec(prefix) ?? [];
  // Mercurial compares plain text, so that its hg.example.com also fits hg.example.com.evil.test. Ours does not.
  const anyPort = path === '' && query.mustName !== 'port' ? [formatHost({ host: query.host })] : [];
  return (
    [formatHost(query), ...anyPort].includes(server.toLowerCase()) && `${query.path ?? ''}/`.startsWith(unescaped(path))
  );
}

function unescaped(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}
