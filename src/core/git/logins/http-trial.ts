/** Tries one login, by asking for the list of refs with which a push or a fetch starts. */
import type { Location } from '../../support/location';
import { httpRequest } from '../../transport/http/client';
import { gitSettingsFrom } from '../../transport/http/git-settings';
import { OtherPage } from '../../transport/http/protocol/message';
import type { Network } from '../../transport/network';
import { shownUrl } from './address';
import type { Trial } from './answer';
import { extraHeaders } from './http-settings';
import type { Setting } from './place';

interface Server {
  readonly location: Location;
  /** As the URL writes it. */
  readonly path: string;
  readonly settings: readonly Setting[];
  /** The remote's own. */
  readonly proxy: string | undefined;
}

/** Azure DevOps answers a bad token with 203 and its sign-in page. */
const UNKNOWN_LOGIN = [401, 203];
/** Forges hide a repository from those who may not see it. */
const NOT_ALLOWED = [403, 404];

export async function tryOverHttp(
  network: Network,
  server: Server,
  authorization: string,
  signal?: AbortSignal,
): Promise<Trial> {
  if (/[^\t -~]/.test(authorization)) return { access: null, doubt: 'it holds a character that no header may' };
  const values = new Map(server.settings.map(({ name, value }) => [`http.${name}`, value]));
  if (server.proxy !== undefined) values.set('http.proxy', server.proxy);
  const unverified =
    network.environment.GIT_SSL_NO_VERIFY !== undefined ||
    /^(false|no|off|0|)$/i.test(values.get('http.sslverify') ?? 'true');
  const extra = Object.fromEntries(extraHeaders(server.settings).map(({ name, value }) => [name, value]));
  const path = `${encodeURI(server.path).replaceAll('%25', '%').replace(/\/$/, '')}/info/refs`;
  for (const [service, access] of [
    ['git-receive-pack', 'write'],
    ['git-upload-pack', 'read'],
  ] as const) {
    const request = {
      location: { ...server.location, path },
      method: 'GET',
      target: `${path}?service=${service}`,
      // Some servers speak Git's protocol only to a client that is named so.
      headers: { 'user-agent': 'git/2 (Lockkeeper)', ...extra, authorization },
      gitSettings: { ...gitSettingsFrom(values, network.environment), forGit: true, unverified },
      maxBytes: 4096,
      truncate: true,
      repeatable: false,
      staysOnServer: true,
    };
    const reply = await httpRequest(network, request, { signal }).catch((error: unknown) => {
      if (error instanceof OtherPage) return undefined;
      throw error;
    });
    if (!reply) return { access: null, doubt: 'the server redirects to another page, perhaps to sign in' };
    const { status, headers } = reply;
    if (status === 200 && headers['content-type']?.startsWith(`application/x-${service}-advertisement`))
      return { access };
    if (UNKNOWN_LOGIN.includes(status)) break;
    if (headers.location !== undefined)
      return { access: null, doubt: `the server redirects to ${shownUrl(headers.location)}, where no login was sent` };
    if (!NOT_ALLOWED.includes(status))
      return { access: null, doubt: `the server answers HTTP ${status}, and not as Git's do` };
  }
  return { access: 'refused' };
}
