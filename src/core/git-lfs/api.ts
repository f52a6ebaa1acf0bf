/** One request to the locking API, with whatever login it is given. */
import type { CredentialQuery } from '../credentials/stores';
import type { Call } from '../support/cancellation';
import { limits } from '../support/limits';
import { escapePath, type Location } from '../support/location';
import { httpRequest } from '../transport/http/client';
import type { Headers, Reply } from '../transport/http/protocol/message';
import type { Network } from '../transport/network';
import { httpSettingsOf, type HttpSettings } from './http-settings';
import type { Repository } from './repository';

export interface ApiRequest {
  /** Below the endpoint, not escaped. */
  readonly segments: readonly string[];
  readonly query?: Readonly<Record<string, string>>;
  /** With one it is a POST, which needs write access. */
  readonly body?: object;
  readonly changes?: boolean;
}

export interface ApiReply extends Reply {
  /** Differs for each login, and holds no secret. */
  readonly identity?: string;
}

/** A way to sign requests. A good login that lacks the right gets 403, whatever the server says. */
export interface Access {
  send(request: ApiRequest, call: Call): Promise<ApiReply>;
}

export const CONNECTIONS = 8;
const MEDIA_TYPE = 'application/vnd.git-lfs+json';

export class Api {
  private known: Promise<HttpSettings> | undefined;

  constructor(
    private readonly network: Network,
    private readonly repository: Repository,
    private readonly location: Location,
    private readonly loginQuery?: CredentialQuery,
  ) {}

  settings(): Promise<HttpSettings> {
    return (this.known ??= httpSettingsOf(this.repository, this.location).catch((error: unknown) => {
      this.known = undefined;
      throw error;
    }));
  }

  /** @param login With `negotiate`, the transport signs in, as it must for Kerberos and Digest. */
  async send(request: ApiRequest, login: Headers | 'negotiate', call: Call): Promise<Reply> {
    const { segments, body, changes } = request;
    const { git, headers } = await this.settings();
    const base = this.location.path.replace(/\/$/, '');
    const query = new URLSearchParams(request.query).toString();
    const tail = segments.map((segment) => escapePath(segment).replaceAll('/', '%2F')).join('/');
    const ownSignIn = login !== 'negotiate';
    return httpRequest(
      this.network,
      {
        location: { ...this.location, path: `${base}/${segments.join('/')}` },
        target: `${escapePath(base)}/${tail}${query && `?${query}`}`,
        method: body ? 'POST' : 'GET',
        headers: { ...headers, ...(ownSignIn && login), accept: MEDIA_TYPE, 'content-type': MEDIA_TYPE },
        body: body && Buffer.from(JSON.stringify(body)),
        maxBytes: changes ? limits.recordBytes : limits.fileLockBytes,
        repeatable: !changes,
        ownSignIn,
        gitSettings: git,
        loginQuery: this.loginQuery,
        connections: CONNECTIONS,
      },
      call,
    );
  }
}
