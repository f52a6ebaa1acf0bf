/** URLs as Git writes them, and how their secrets are masked. */
import { unescapeUrl } from '../../support/location';
import { hasSecretWord, printable } from '../../support/safe-text';
import type { GitLogin } from './answer';

export interface Address {
  readonly scheme: string;
  readonly user?: string;
  readonly password?: string;
  /** Its login has an `@` that is not escaped, which Git takes for the start of the host. */
  readonly hasBareAt: boolean;
  /** With its port, as written. */
  readonly host: string;
  readonly hostName: string;
  /** As written. */
  readonly path: string;
}

const MASK = '********';

export function parseAddress(url: string): Address | undefined {
  const [, scheme, user, password, host = '', path = ''] =
    /^([a-z][\w+.-]*):\/\/(?:([^:/]*)(?::([^/]*))?@)?([^/]*)(.*)$/is.exec(url) ?? [];
  if (scheme === undefined) return undefined;
  return {
    scheme: scheme.toLowerCase(),
    user: user === undefined ? undefined : unescapeUrl(user),
    password: password === undefined ? undefined : unescapeUrl(password),
    hasBareAt: `${user}${password}`.includes('@'),
    host,
    hostName: host
      .replace(/:\d*$/, '')
      .replace(/^\[(.*)\]$/, '$1')
      .toLowerCase(),
    path,
  };
}

export function isSameServer(one: Address, other: Address): boolean {
  const server = ({ scheme, host }: Address): string =>
    `${scheme}://${host.toLowerCase().replace(scheme === 'https' ? /:443$/ : /:80$/, '')}`;
  return server(one) === server(other);
}

/** Without what people take to make no difference. */
export function loosePath(path: string): string {
  return unescapeUrl(path)
    .toLowerCase()
    .replace(/^\/+|(\.git)?\/*$/g, '');
}

/** Forges take a token in the user's place. */
export function isToken(user: string, password?: string): boolean {
  if (user === '') return false;
  return (
    password === '' || password === 'x-oauth-basic' || /^(?=.*\d)[a-zA-Z\d=+/]{32,}$/.test(user) || hasSecretWord(user)
  );
}

export function userFields(user: string, password?: string): Pick<GitLogin, 'user' | 'secretUser'> {
  return isToken(user, password) ? { user: MASK, secretUser: user } : { user };
}

export function shownUser(user: string, password?: string): string {
  return isToken(user, password) ? MASK : printable(user, 200);
}

export function withoutLogin(url: string): string {
  // In `user:pass/word@host`, what looks like a host and port is a user and half a password.
  const isCut = /^[^/]*\/\/(?!localhost:|\[|[^:/]*\.[^:/]*:\d+\/)[^:/@]*:[^/@]*\/.*@/s.test(url);
  return url.replace(isCut ? /:\/\/.*@/s : /:\/\/[^/]*@/, '://');
}

/** It keeps a user's name, and drops a password or token. */
export function shownUrl(url: string): string {
  const { user, password } = parseAddress(url) ?? {};
  const name = user && !isToken(user, password) ? `${encodeURIComponent(user)}@` : '';
  return printable(
    withoutLogin(url)
      .replace('://', () => `://${name}`)
      .replace(/\?.*/s, ''),
  );
}

export function maskUrls(text: string): string {
  return text.replace(/\S+/g, withoutLogin);
}

export function basic(user: string, password: string): string {
  return `Basic ${Buffer.from(`${user}:${password}`).toString('base64')}`;
}
