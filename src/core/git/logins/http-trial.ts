/** Tries logins by asking for the list of refs with which a push or a fetch starts. Like Git, it first asks with none. */
import { randomBytes } from 'node:crypto';
import { escapePath, type Location } from '../../support/location';
import { printable } from '../../support/safe-text';
import { parseChallenges } from '../../transport/http/auth/challenge';
import { digestHeader, strongestOffer } from '../../transport/http/auth/digest-answer';
import { httpRequest, type HttpResponse } from '../../transport/http/client';
import { gitSettingsFrom } from '../../transport/http/git-settings';
import { OtherPage } from '../../transport/http/protocol/message';
import type { Network } from '../../transport/network';
import { shownUrl } from './address';
import type { GitLogin, Trial } from './answer';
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

/** `probe` is the empty request by which Git learns whether a push needs a login. It changes nothing. */
type Question = 'push' | 'fetch' | 'probe';

/** How the server met a push with no login. There is no reply where it redirects to another page. */
interface Opening {
  readonly question: Question;
  readonly reply: HttpResponse | undefined;
}

/** Azure DevOps answers a bad token with 203 and its sign-in page. */
const UNKNOWN_LOGIN = [401, 203];
/** Forges hide a repository from those who may not see it. */
const NOT_ALLOWED = [403, 404];
const ENDINGS = {
  push: '/info/refs?service=git-receive-pack',
  fetch: '/info/refs?service=git-upload-pack',
  probe: '/git-receive-pack',
};

const isGits = (reply: HttpResponse | undefined): boolean =>
  reply?.status === 200 && /^application\/x-git-\w+-pack-/.test(reply.headers['content-type'] ?? '');
const doubt = (why: string): Trial => ({ access: null, doubt: why });

export class HttpTrial {
  private readonly values: Map<string, string>;
  /** The pin may be all that tells this server from an impostor, so nothing is sent. */
  private readonly isPinned: boolean;
  private base: string;
  private opening: Promise<Opening> | undefined;

  constructor(
    private readonly network: Network,
    private readonly server: Server,
    private readonly signal: AbortSignal | undefined,
  ) {
    this.values = new Map(server.settings.map(({ name, value }) => [`http.${name}`, value]));
    if (server.proxy !== undefined) this.values.set('http.proxy', server.proxy);
    this.isPinned = Boolean(this.values.get('http.pinnedpubkey'));
    this.base = encodeURI(server.path).replaceAll('%25', '%').replace(/\/$/, '');
  }

  /** Whether the server takes a push with no login. */
  async isOpen(): Promise<boolean> {
    return !this.isPinned && isGits((await this.open()).reply);
  }

  async try(login: GitLogin, authorization: string): Promise<Trial> {
    if (/[^\t -~]/.test(authorization)) return doubt('it holds a character that no header may');
    if (this.isPinned) return doubt('Lockkeeper cannot check http.pinnedPubkey');
    const { question: first, reply: opening } = await this.open();
    const isUpFront =
      login.source === 'extra-header' || /^(basic|auto)$/.test(this.values.get('http.proactiveauth') ?? '');
    if (!isUpFront && opening && NOT_ALLOWED.includes(opening.status))
      return doubt(`the server answers HTTP ${opening.status} and asks for no login, so Git sends none. Check the URL`);
    // A password goes the way that the server asks for, and so is not shown to one that wants only a proof of it.
    const isPassword = !isUpFront && authorization.startsWith('Basic ');
    const ways = isPassword && opening?.status === 401 ? parseChallenges(opening.headers['www-authenticate']) : [];
    const isDigest = strongestOffer(ways) !== undefined;
    if (ways[0] && !isDigest && !ways.some(({ scheme }) => scheme === 'basic'))
      return doubt(`the server signs people in by ${printable(ways[0].scheme, 40)}, which is not tried here`);

    for (const [question, access] of [
      [first, 'write'],
      ['fetch', 'read'],
    ] as const) {
      const reply = await (isDigest ? this.askByDigest(question, login) : this.ask(question, authorization));
      if (!reply) return doubt('the server redirects to another page, perhaps to sign in');
      const { status, headers } = reply;
      if (isGits(reply)) return { access };
      if (UNKNOWN_LOGIN.includes(status)) break;
      if (headers.location !== undefined)
        return doubt(`the server redirects to ${shownUrl(headers.location)}, where no login was sent`);
      if (!NOT_ALLOWED.includes(status)) return doubt(`the server answers HTTP ${status}, and not as Git's do`);
    }
    return { access: 'refused' };
  }

  private open(): Promise<Opening> {
    return (this.opening ??= this.ask('push').then(async (reply): Promise<Opening> => {
      const moved = reply?.location.path.replace(/\/info\/refs$/, '') ?? this.base;
      if (moved !== this.base) this.base = escapePath(moved);
      // Some servers show their refs to anyone, and guard only the push itself.
      return isGits(reply) ? { question: 'probe', reply: await this.ask('probe') } : { question: 'push', reply };
    }));
  }

  /** A nonce may be good for one request only. */
  private async askByDigest(question: Question, login: GitLogin): Promise<HttpResponse | undefined> {
    const reply = await this.ask(question);
    const offer = strongestOffer(parseChallenges(reply?.headers['www-authenticate']));
    if (!offer) return reply;
    const [user, password] = [login.secretUser ?? login.user ?? '', login.password ?? ''];
    const clientNonce = randomBytes(16).toString('hex');
    return this.ask(
      question,
      digestHeader(offer, { ...this.messageFor(question), user, password, count: 1, clientNonce }),
    );
  }

  private messageFor(question: Question): { method: string; target: string; body?: Buffer } {
    const target = this.base + ENDINGS[question];
    return question === 'probe' ? { method: 'POST', target, body: Buffer.from('0000') } : { method: 'GET', target };
  }

  private ask(question: Question, authorization?: string): Promise<HttpResponse | undefined> {
    const { network, server, values, signal } = this;
    const unverified =
      network.environment.GIT_SSL_NO_VERIFY !== undefined ||
      /^(false|no|off|0|)$/i.test(values.get('http.sslverify') ?? 'true');
    const extra = Object.fromEntries(extraHeaders(server.settings).map(({ name, value }) => [name, value]));
    const message = this.messageFor(question);
    const type = message.body && { 'content-type': 'application/x-git-receive-pack-request' };
    const request = {
      ...message,
      location: { ...server.location, path: message.target.replace(/\?.*/, '') },
      // Some servers speak Git's protocol only to a client that is named so.
      headers: { 'user-agent': 'git/2 (Lockkeeper)', ...extra, ...type, authorization },
      gitSettings: { ...gitSettingsFrom(values, network.environment), forGit: true, unverified },
      maxBytes: 4096,
      truncate: true,
      repeatable: authorization === undefined,
      ownSignIn: true,
      staysOnServer: true,
    };
    return httpRequest(network, request, { signal }).catch((error: unknown) => {
      if (error instanceof OtherPage) return undefined;
      throw error;
    });
  }
}
