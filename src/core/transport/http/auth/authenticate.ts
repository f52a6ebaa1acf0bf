/** Chooses among the schemes that a server or proxy offers, and remembers what worked. */
import { hasCode, LockkeeperError } from '../../../support/errors';
import { printable } from '../../../support/safe-text';
import { placeOf, type Reply } from '../protocol/message';
import { basic } from './basic';
import { digest } from './digest';
import { challengesOf, describeParty, isRefusal, type Exchange, type Handler, type Scheme } from './handler';
import { negotiate } from './negotiate';
import { token } from './token';
import { sendUnasked } from './unasked';

/** In order of preference. Digest and Basic send a configured token before any password, so `token` is for the rest. */
const SCHEMES: readonly Scheme[] = [negotiate, digest, basic, token];

export async function authenticate(exchange: Exchange): Promise<Reply> {
  const { memory } = exchange;
  const known = memory.byPlace.get(placeFor(exchange)) ?? memory.latest;
  const early = known && !isDowngrade(exchange, known) ? await known.send(exchange, true) : undefined;
  if (early && !('declined' in early)) return early;
  const reply = early?.refusal ?? (await (exchange.proxy ? exchange.send(() => undefined) : sendUnasked(exchange)));
  if (!isRefusal(exchange, reply)) return reply;
  if (reply !== memory.unaskedRefusal) return answer(exchange, reply);
  // Only our own offer drew this challenge, so nobody is prompted and no catch-all login answers it.
  const { query, call } = exchange;
  const narrowed: Exchange = {
    ...exchange,
    query: { ...query, mustName: 'host' },
    call: { ...call, interactive: false },
  };
  return answer(narrowed, reply);
}

async function answer(exchange: Exchange, refusal: Reply): Promise<Reply> {
  const { memory } = exchange;
  const challenges = challengesOf(exchange, refusal);
  const reasons: string[] = [];
  for (const scheme of SCHEMES) {
    const handler = scheme(challenges);
    if (!handler) continue;
    if (isDowngrade(exchange, handler)) {
      const advice = 'It was not sent. If the server really has changed, start Lockkeeper again.';
      throw new LockkeeperError(
        'authentication-failed',
        `${describeParty(exchange)} offered Digest before, and now asks for the password itself (Basic). ${advice}`,
      );
    }
    if (handler.password === 'hidden') for (const guard of guardsOf(exchange, handler)) memory.guarded.set(guard, true);
    const outcome = await handler
      .send(exchange, false)
      .catch((error: unknown) => Promise.reject(withReasons(error, reasons)));
    if (!('declined' in outcome)) {
      memory.byPlace.set(placeFor(exchange), (memory.latest = handler));
      return outcome;
    }
    reasons.push(outcome.declined);
  }
  const offered = printable([...new Set(challenges.map(({ scheme }) => scheme))].join(', '), 80) || 'no scheme';
  throw new LockkeeperError(
    'sign-in-required',
    `${describeParty(exchange)} wants a login, and offers ${offered}. ${reasons.join(' ')}`,
  );
}

/** Someone who has no password needs to hear why their ticket did not serve. */
function withReasons(error: unknown, reasons: readonly string[]): Error {
  if (reasons.length === 0 || !hasCode(error, 'sign-in-required', 'authentication-failed')) return error as Error;
  return new LockkeeperError(error.code, `${error.message} It also offers Kerberos. ${reasons.join(' ')}`);
}

function isDowngrade(exchange: Exchange, handler: Handler): boolean {
  return (
    handler.password === 'revealed' && guardsOf(exchange, handler).some((guard) => exchange.memory.guarded.has(guard))
  );
}

function guardsOf(exchange: Exchange, { realm }: Handler): string[] {
  return [`realm ${realm}`, `place ${placeFor(exchange)}`];
}

function placeFor({ proxy, query: { path = '' } }: Exchange): string {
  return proxy ? '' : placeOf(path);
}
