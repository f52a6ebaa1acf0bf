/**
 * Signs in to servers for one process or window. For each server it lets one unproven secret be tried at a
 * time, so that parallel requests cause one prompt and cannot lock an account. It remembers in memory
 * what was accepted, and never sends again by itself what was rejected.
 */
import { cancellable, throwIfCancelled, type Call } from '../support/cancellation';
import { Emitter } from '../support/emitter';
import { LockkeeperError } from '../support/errors';
import { fingerprintOf } from '../support/fingerprint';
import { DEFAULT_PORTS, formatHost, type Location } from '../support/location';
import type { Logger, Prompter } from '../support/prompter';
import { printable } from '../support/safe-text';
import { oneAtATime, type InTurn } from '../support/scheduling';
import { queryFor, type CredentialResolver, type Resolution } from './resolver';
import type { SavedKey } from './saved-store';
import type { CredentialQuery } from './stores';

export type Login =
  | { readonly user: string; readonly password: string; readonly token?: undefined }
  | { readonly token: { readonly scheme: string; readonly value: string } };

export interface LoginRequest {
  readonly query: CredentialQuery;
  readonly call: Call;
  readonly realm?: string;
  /** The part of the server that is asked, where a rejection there says nothing about the other parts. */
  readonly scope?: string;
  /** Only a stored login is tried, even if the call is interactive. */
  readonly storedOnly?: boolean;
  /** It is a proxy that asks. */
  readonly proxy?: boolean;
  /** For when nothing names a user. Without it, the person is asked. */
  readonly defaultUser?: string;
}

export interface TypedLogin {
  readonly query: CredentialQuery;
  readonly user: string;
  readonly password: string;
}

/** What an attempt gives when the server refuses the login. Any other failure is thrown. */
export const REJECTED = Symbol('rejected');

type Attempt<T> = (login: Login) => Promise<T | typeof REJECTED>;

interface Server {
  readonly query: CredentialQuery;
  /** Accepted, with the stored login that it stood for or replaced. */
  readonly accepted: Map<string, Login>;
  readonly rejected: Set<string>;
  readonly inTurn: InTurn;
  /** Counts prompts that ended with no login, so that those who queued behind one do not ask again. */
  refusals: number;
}

const MAX_PROMPTS = 3;

export class Logins {
  private readonly servers = new Map<string, Server>();
  private readonly urlPasswords = new Map<string, { query: CredentialQuery; password: string }>();
  /** By account and then by digest, what ends the sessions of each password that was sent. */
  private readonly withdrawals = new Map<string, Map<string, AbortController>>();
  /** By account, the digest of the password that was last seen saved. */
  private readonly saved = new Map<string, string | undefined>();
  /** Passwords that the person typed as part of a URL, until a server accepts them. */
  private readonly typedInUrls = new Map<string, string>();
  /** The newest login that each server accepted. It outlasts a forgotten login, and serves only after `windDown`. */
  private lastAccepted = new Map<string, Login>();
  private windingDown = false;
  private readonly typed = new Emitter<TypedLogin>();
  /** Fires when a server has accepted a password that the person typed. Only then may it be offered for saving. */
  readonly onTypedAccepted = this.typed.subscribe;

  constructor(
    private readonly resolver: CredentialResolver,
    private readonly prompter: Prompter | undefined,
    private readonly logger: Logger,
  ) {}

  /** Keeps a URL's password, for that user at that server, so that URLs can travel without it. */
  noteUrl(location: Location, { typed = false } = {}): void {
    const { password } = location;
    if (password === undefined) return;
    const query = queryFor(location);
    this.urlPasswords.set(keyOf(query), { query, password });
    if (typed) this.typedInUrls.set(keyOf(query), password);
  }

  /** What is known before a server asks for a login. It starts no program, so each request may call it. */
  resolve(query: CredentialQuery): Promise<Resolution> {
    return this.resolver.resolve(query, this.urlPasswords.get(keyOf(query))?.password, { askTools: false });
  }

  /** The login that `signIn` would try, from every store. */
  find(query: CredentialQuery, call: Call = {}): Promise<Resolution> {
    const found = this.resolver.resolve(query, this.urlPasswords.get(keyOf(query))?.password, { call });
    return cancellable(found, call.signal);
  }

  /**
   * A saved login has changed. One that was saved may be tried, even if it was rejected before. Any other password of
   * that account is not used from memory, and what it opened is closed. Other accounts keep what they have.
   */
  noteSaved(key: SavedKey, password: string | undefined): void {
    const { user } = key;
    const account = accountOf(key, user);
    const [before, now] = [this.saved.get(account), password === undefined ? undefined : digestOf({ user, password })];
    this.saved.set(account, now);
    const servers = [...this.servers.values()].filter(({ query }) => accountOf(query, user) === account);
    for (const [name, inUrl] of this.urlPasswords) {
      if (accountOf(inUrl.query, inUrl.query.user ?? user) !== account) continue;
      const digest = digestOf({ user, password: inUrl.password });
      // One that was typed in a URL would otherwise come first for good.
      const isOutdated = digest === before && digest !== now;
      if (now !== undefined && !isOutdated && !servers.some(({ rejected }) => rejected.has(digest))) continue;
      this.urlPasswords.delete(name);
      this.typedInUrls.delete(name);
    }
    for (const { accepted, rejected } of servers) {
      for (const [slot, login] of accepted)
        if (!login.token && login.user === user && login.password !== password) accepted.delete(slot);
      if (now !== undefined) rejected.delete(now);
    }
    const withdrawals = this.withdrawals.get(account) ?? new Map<string, AbortController>();
    for (const [digest, withdrawal] of [...withdrawals]) {
      if (digest === now) continue;
      withdrawals.delete(digest);
      withdrawal.abort();
    }
  }

  /** For releasing locks at shutdown, when an editor's stores no longer answer: what was accepted last goes first. */
  windDown(): void {
    this.windingDown = true;
  }

  /** Forgets every password that it holds, and how each fared. */
  close(): void {
    for (const map of [this.servers, this.urlPasswords, this.typedInUrls, this.withdrawals, this.saved]) map.clear();
    // A sign-in that is under way writes to the old one.
    this.lastAccepted = new Map();
    this.resolver.noteRejected();
  }

  async signIn<T>(request: LoginRequest, attempt: Attempt<T>): Promise<T> {
    const key = `${keyOf(request.query)} ${request.proxy === true} ${request.realm ?? ''} ${request.scope ?? ''}`;
    const { lastAccepted } = this;
    const last = this.windingDown ? lastAccepted.get(key) : undefined;
    const remembering: Attempt<T> = async (login) => {
      // Before the attempt, since the password may be forgotten while the server considers it.
      const withdrawn = login.token ? undefined : this.withdrawalOf(request.query, login);
      const value = await attempt(login);
      if (value === REJECTED) lastAccepted.delete(key);
      else lastAccepted.set(key, login);
      if (value !== REJECTED && withdrawn) request.call.onSignIn?.(withdrawn);
      return value;
    };
    const value = last ? await remembering(last) : REJECTED;
    return value === REJECTED ? this.signInAfresh(key, request, remembering) : value;
  }

  private withdrawalOf(query: CredentialQuery, login: Login & { user: string }): AbortSignal {
    const account = accountOf(query, login.user);
    const byDigest = this.withdrawals.get(account) ?? new Map<string, AbortController>();
    const withdrawal = byDigest.get(digestOf(login)) ?? new AbortController();
    this.withdrawals.set(account, byDigest.set(digestOf(login), withdrawal));
    return withdrawal.signal;
  }

  private async signInAfresh<T>(key: string, request: LoginRequest, attempt: Attempt<T>): Promise<T> {
    const server = this.servers.get(key) ?? {
      query: request.query,
      accepted: new Map(),
      rejected: new Set(),
      inTurn: oneAtATime(),
      refusals: 0,
    };
    this.servers.set(key, server);
    const { refusals } = server;
    // As in Git, a proxy gets a helper's login only if its URL names the user: a helper may answer for any host.
    const isNameless = request.proxy === true && request.query.user === undefined;
    const found = isNameless ? this.resolve(request.query) : this.find(request.query, request.call);
    const resolution = await cancellable(found, request.call.signal);
    for (;;) {
      const turn = server.inTurn(() => this.establish(server, request, resolution, attempt, refusals));
      const outcome = await cancellable(turn, request.call.signal);
      if ('value' in outcome) return outcome.value;
      // A proven login needs no turn, so these attempts run side by side.
      const value = await attempt(outcome.proven);
      if (value !== REJECTED) return value;
      server.rejected.add(digestOf(outcome.proven));
    }
  }

  private async establish<T>(
    server: Server,
    request: LoginRequest,
    resolution: Resolution,
    attempt: Attempt<T>,
    refusals: number,
  ): Promise<{ value: T } | { proven: Login }> {
    throwIfCancelled(request.call.signal);
    const user = resolution.user ?? request.defaultUser;
    const stored = storedLogins(resolution, user);
    // Editing a stored login makes a new slot, so the edit takes effect at once.
    const slot = [user, ...stored.map(digestOf)].join(' ');
    const proven = server.accepted.get(slot);
    if (proven && !server.rejected.has(digestOf(proven))) return { proven };
    const prove = async (login: Login): Promise<{ value: T } | undefined> => {
      const value = await attempt(login);
      server.rejected[value === REJECTED ? 'add' : 'delete'](digestOf(login));
      if (value === REJECTED) return undefined;
      server.accepted.set(slot, login);
      return { value };
    };

    for (const warning of resolution.warnings) this.logger.debug(warning);
    for (const login of stored.filter((each) => !server.rejected.has(digestOf(each)))) {
      const outcome = await prove(login);
      if (!outcome) continue;
      if (!login.token && this.typedInUrls.get(keyOf(request.query)) === login.password) {
        this.typedInUrls.delete(keyOf(request.query));
        this.typed.emit({ query: request.query, user: login.user, password: login.password });
      }
      return outcome;
    }
    const wasRejected = stored.length > 0 || proven !== undefined;
    if (wasRejected) this.resolver.noteRejected();
    if (!request.call.interactive || request.storedOnly || !this.prompter || server.refusals !== refusals)
      throw noLogin(request, user, resolution, wasRejected);
    try {
      for (let prompts = 0; prompts < MAX_PROMPTS; prompts++) {
        // A helper may have given another user, but what is typed and saved is looked up under the URL's.
        const login = await askForLogin(this.prompter, request, request.query.user ?? user, wasRejected || prompts > 0);
        if (!login) throw noLogin(request, user, resolution, false);
        const outcome = await prove(login);
        if (!outcome) continue;
        this.typed.emit({ query: request.query, ...login });
        return outcome;
      }
      throw new LockkeeperError(
        'authentication-failed',
        `${describeServer(request)} rejected ${MAX_PROMPTS} logins. Check the user name and password.`,
      );
    } catch (error) {
      server.refusals++;
      throw error;
    }
  }
}

function keyOf({ scheme, host, port, user }: CredentialQuery): string {
  return JSON.stringify([scheme, host, port, user]);
}

function accountOf({ scheme, host, port }: Omit<SavedKey, 'user'>, user: string | undefined): string {
  return JSON.stringify([scheme, host.toLowerCase(), port ?? DEFAULT_PORTS[scheme], user]);
}

function digestOf(login: Login): string {
  return login.token
    ? fingerprintOf('', login.token.scheme, login.token.value)
    : fingerprintOf(login.user, login.password);
}

function storedLogins({ token, password }: Resolution, user: string | undefined): Login[] {
  return [...(token ? [{ token }] : []), ...(password !== null && user !== undefined ? [{ user, password }] : [])];
}

/** `HTTPS proxy gate:8080 (realm "Staff")`. The realm is the server's own text. */
function describeServer({ query, realm, proxy }: LoginRequest): string {
  const realmText = realm ? ` (realm "${printable(realm, 80).replaceAll('"', "'")}")` : '';
  return `${query.scheme.toUpperCase()} ${proxy ? 'proxy' : 'server'} ${formatHost(query)}${realmText}`;
}

async function askForLogin(
  prompter: Prompter,
  request: LoginRequest,
  knownUser: string | undefined,
  again: boolean,
): Promise<{ user: string; password: string } | undefined> {
  const opening = again ? 'The last login was rejected. ' : '';
  const { signal } = request.call;
  const user =
    knownUser ??
    (
      await prompter.ask({ message: `${opening}User name for ${describeServer(request)}:`, secret: false }, signal)
    )?.trim();
  if (!user) return undefined;
  const message = `${knownUser === undefined ? '' : opening}Password of ${printable(user, 80)} for ${describeServer(request)}:`;
  const password = await prompter.ask({ message, secret: true }, signal);
  return password === undefined ? undefined : { user, password };
}

function noLogin(
  request: LoginRequest,
  user: string | undefined,
  { source, hint: note }: Resolution,
  wasRejected: boolean,
): LockkeeperError {
  const whose = user ? ` of ${printable(user, 80)}` : '';
  const isStoredUser = source !== null && request.query.user === undefined && !request.proxy;
  const hint = `${isStoredUser ? ' For another user, put the name in the URL.' : ''}${note === undefined ? '' : ` Note: ${note}`}`;
  const origin = source === 'url' && request.proxy ? "the proxy's URL" : source;
  if (wasRejected) {
    return new LockkeeperError(
      'authentication-failed',
      `${describeServer(request)} rejected the login${whose}${origin ? ` (from ${origin})` : ''}. Sign in, or correct it.${hint}`,
    );
  }
  const remedy =
    request.query.scheme === 'ssh' ? 'add a key to your ssh agent' : 'put it in authentication.conf or netrc';
  return new LockkeeperError(
    'sign-in-required',
    `${describeServer(request)} needs the password${whose}. Sign in, or ${remedy}.${hint}`,
  );
}
