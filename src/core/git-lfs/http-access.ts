/**
 * Signs in with a password or token. The transport's own way does not do here: LFS servers may challenge in a header
 * of their own, and Gitea answers 401 to a good login that may only read.
 */
import { REJECTED, type Login } from '../credentials/logins';
import { queryFor } from '../credentials/resolver';
import type { CredentialQuery } from '../credentials/stores';
import type { Call } from '../support/cancellation';
import { hasCode, LockkeeperError } from '../support/errors';
import { fingerprintOf } from '../support/fingerprint';
import { basicHeader } from '../transport/http/auth/basic';
import { parseChallenges } from '../transport/http/auth/challenge';
import { isSuccess, type Reply } from '../transport/http/protocol/message';
import type { Network } from '../transport/network';
import { Api, type Access, type ApiReply, type ApiRequest } from './api';
import type { Endpoint } from './endpoint';
import type { ServerMemory } from './memory';
import { hidesRepository, refusal } from './replies';
import type { Repository } from './repository';

const PROOF: ApiRequest = { segments: ['locks'], query: { limit: '1' } };
/** A user name of this length is likely to be a token. */
const TOKEN_LENGTH = 20;

export class HttpAccess implements Access {
  private readonly api: Api;
  private readonly query: CredentialQuery;
  private lacksOwnLogin = false;

  constructor(
    private readonly network: Network,
    repository: Repository,
    private readonly endpoint: Endpoint,
    private readonly memory: ServerMemory,
  ) {
    const { user = '' } = endpoint.login;
    this.query = { ...queryFor(endpoint.login), repository: repository.root, forGit: true };
    // Messages and Git's command line show this user.
    const shown = { user: isToken(user) ? undefined : user || undefined };
    this.api = new Api(network, repository, { ...endpoint.location, ...shown }, { ...this.query, ...shown });
  }

  async send(request: ApiRequest, call: Call): Promise<ApiReply> {
    const { memory } = this;
    const { headers, access } = await this.api.settings();
    if (headers.authorization !== undefined) return this.sendAs(headers.authorization, request, call);
    this.network.logins.noteUrl(this.endpoint.login);
    if (memory.signIn === undefined && access !== 'negotiate' && (access === 'basic' || (await this.hasOwnLogin(call))))
      memory.signIn = 'basic';
    if (memory.signIn === undefined) {
      const reply = await this.api.send(request, {}, call);
      if (await this.isHidden(reply, request, call)) return this.uncover(request, call);
      if (reply.status !== 401) return reply;
      memory.signIn = schemeFor(reply);
    }
    return memory.signIn === 'negotiate' ? this.negotiate(request, call) : this.sendWithLogin(request, call);
  }

  /** A POST may get the same 404 from a repository that anyone can read. After verify, the plain list tells. */
  private async isHidden(reply: Reply, request: ApiRequest, call: Call): Promise<boolean> {
    if (!hidesRepository(reply)) return false;
    return !request.body || (request.changes === true && hidesRepository(await this.api.send(PROOF, {}, call)));
  }

  /** Signs in to a server that answers 404 instead of asking. */
  private async uncover(request: ApiRequest, call: Call): Promise<ApiReply> {
    try {
      const reply =
        (await this.tryUserAsToken(request, call)) ?? (await this.signIn(request, call, { mustFind: true }));
      this.memory.signIn = 'basic';
      return reply;
    } catch (error) {
      throw this.explain(error);
    }
  }

  private async negotiate(request: ApiRequest, call: Call): Promise<ApiReply> {
    return { ...(await this.api.send(request, 'negotiate', call)), identity: 'negotiate' };
  }

  private async sendWithLogin(request: ApiRequest, call: Call): Promise<ApiReply> {
    const byToken = await this.tryUserAsToken(request, call);
    if (byToken) return byToken;
    try {
      return await this.signIn(request, call, { storedOnly: !request.changes });
    } catch (error) {
      if (!hasCode(error, 'sign-in-required', 'authentication-failed')) throw error;
      if (this.memory.signIn === 'negotiate') return this.negotiate(request, call);
      if (request.body) throw this.explain(error);
      // Anyone may read a public repository, so nobody is asked before that is tried.
      const reply = await this.api.send(request, {}, call);
      if (reply.status !== 401 && reply.status !== 404) return reply;
      if ((this.memory.signIn = schemeFor(reply)) === 'negotiate') return this.negotiate(request, call);
      if (!call.interactive) throw this.explain(error);
      return this.signIn(request, call).catch((last: unknown) => Promise.reject(this.explain(last)));
    }
  }

  /** In `https://TOKEN@host`, Git sends the token with an empty password. */
  private async tryUserAsToken(request: ApiRequest, call: Call): Promise<ApiReply | undefined> {
    const { user = '' } = this.query;
    if (!isToken(user) || this.memory.refusedToken === fingerprintOf(user)) return undefined;
    const { password, token } = await this.network.logins.find(this.query, call);
    if (password !== null || token !== null) return undefined;
    const reply = await this.sendAs(basicHeader(user, ''), request, call);
    if (reply.status !== 401) return reply;
    this.memory.refusedToken = fingerprintOf(user);
    return undefined;
  }

  /** One that was stored for this very host may go before the server asks. */
  private async hasOwnLogin(call: Call): Promise<boolean> {
    if (this.lacksOwnLogin && !call.interactive) return false;
    const { password, token } = await this.network.logins.find({ ...this.query, mustName: 'host' }, call);
    this.lacksOwnLogin = password === null && token === null;
    return !this.lacksOwnLogin;
  }

  /** With `mustFind`, a 404 ends it, and the login counts as neither accepted nor rejected. */
  private signIn(request: ApiRequest, call: Call, { storedOnly = false, mustFind = false } = {}): Promise<ApiReply> {
    const { url } = this.endpoint;
    return this.network.logins.signIn({ query: this.query, scope: url, call, storedOnly }, async (login) => {
      const reply = await this.sendAs(headerOf(login), request, call);
      if (mustFind && reply.status === 404) throw refusal(url, reply);
      if (reply.status !== 401) return reply;
      this.memory.signIn = schemeFor(reply);
      return REJECTED;
    });
  }

  private async sendAs(authorization: string, request: ApiRequest, call: Call): Promise<ApiReply> {
    const reply = {
      ...(await this.api.send(request, { authorization }, call)),
      identity: fingerprintOf(authorization),
    };
    if (reply.status !== 401 || !request.body) return reply;
    const proof = await this.api.send(PROOF, { authorization }, call);
    return isSuccess(proof.status) ? { ...reply, status: 403 } : proof;
  }

  private explain(error: unknown): Error {
    if (!hasCode(error, 'sign-in-required', 'authentication-failed')) return error as Error;
    const { user = '' } = this.query;
    const message = user.length < TOKEN_LENGTH ? error.message : error.message.replaceAll(user.slice(0, 80), '***');
    const hint = ` If the login is right, check that ${this.endpoint.url} exists and that you may read it.`;
    return new LockkeeperError(error.code, error.code === 'authentication-failed' ? message + hint : message);
  }
}

/** An e-mail address may be as long, and an empty password would count against its account. */
function isToken(user: string): boolean {
  return user.length >= TOKEN_LENGTH && !user.includes('@');
}

function headerOf(login: Login): string {
  return login.token ? `${login.token.scheme} ${login.token.value}` : basicHeader(login.user, login.password);
}

function schemeFor({ headers }: Reply): 'basic' | 'negotiate' {
  const offered = parseChallenges(headers['www-authenticate']).map(({ scheme }) => scheme);
  return offered.includes('negotiate') || offered.includes('digest') ? 'negotiate' : 'basic';
}
