/** Joins a vendor, which asks for a password midway, to `Logins`, which wants to try one and hear the outcome. */
import { REJECTED } from '../../credentials/logins';
import { queryFor } from '../../credentials/resolver';
import { cancelled, onCancel, throwIfCancelled, type Call } from '../../support/cancellation';
import { hasCode } from '../../support/errors';
import type { Location } from '../../support/location';
import type { Channel } from '../channel';
import type { Network } from '../network';
import type { SshService, SshVendor } from './vendor';

/** A connection that waited this long for its password may have been dropped meanwhile. */
const STALE_MS = 2000;
const WANTS_PASSWORD = Symbol('wants a password');
type Step = Channel | typeof WANTS_PASSWORD;

/** One connection, run from one request for the password to the next. */
class Conversation {
  hasEnded = false;
  askedAt = 0;
  private readonly outcome: Promise<Channel>;
  private onAsked = (): void => undefined;
  private waiting: ((password: string) => void) | undefined;

  constructor(connect: (password: () => Promise<string>) => Promise<Channel>, signal: AbortSignal) {
    this.outcome = connect(
      () =>
        new Promise((resolve, reject) => {
          onCancel(signal, () => reject(cancelled()));
          this.waiting = resolve;
          this.askedAt = Date.now();
          this.onAsked();
        }),
    );
    this.outcome.catch(() => (this.hasEnded = true));
  }

  next(): Promise<Step> {
    if (this.waiting) return Promise.resolve(WANTS_PASSWORD);
    return Promise.race([this.outcome, new Promise<Step>((resolve) => (this.onAsked = () => resolve(WANTS_PASSWORD)))]);
  }

  answer(password: string): Promise<Step> {
    this.waiting?.(password);
    this.waiting = undefined;
    return this.next();
  }
}

export async function logIn(
  vendor: SshVendor,
  location: Location,
  service: SshService,
  network: Network,
  call: Call,
): Promise<Channel> {
  throwIfCancelled(call.signal);
  const controller = new AbortController();
  const { signal } = controller;
  const stopListening = onCancel(call.signal, () => controller.abort());
  const start = (): Conversation =>
    new Conversation((password) => vendor.connect({ service, network, call: { ...call, signal }, password }), signal);
  try {
    let conversation = start();
    const first = await conversation.next();
    if (first !== WANTS_PASSWORD) return first;
    const query = { ...queryFor(location), scheme: 'ssh' };
    // The config may have overruled the user that a store names, and only this account's password will do.
    if (((await network.logins.resolve(query)).user ?? vendor.user) !== vendor.user) query.user = vendor.user;
    const request = { query, call, defaultUser: vendor.user };
    const attempt = async (password: string, mayRedial: boolean): Promise<Channel | typeof REJECTED> => {
      // A server hangs up on a slow typist, and after a few wrong passwords.
      if (conversation.hasEnded) conversation = start();
      const before = await conversation.next();
      if (before !== WANTS_PASSWORD) return before;
      const isStale = Date.now() - conversation.askedAt > STALE_MS;
      try {
        const after = await conversation.answer(password);
        return after === WANTS_PASSWORD ? REJECTED : after;
      } catch (error) {
        if (hasCode(error, 'authentication-failed')) return REJECTED;
        // While it prompts, ssh does not notice that the server has gone.
        if (mayRedial && isStale && hasCode(error, 'connection-lost')) return attempt(password, false);
        throw error;
      }
    };
    return await network.logins.signIn<Channel>(request, async (login) =>
      login.token ? REJECTED : attempt(login.password, true),
    );
  } finally {
    stopListening();
    controller.abort();
  }
}
