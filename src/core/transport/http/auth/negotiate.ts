/**
 * Negotiate (RFC 4559) with a Kerberos ticket, which takes one step. Each request has a token of its own, and the
 * server's final token proves that it holds the service's key.
 *
 * Apache sends that token with whatever it answers after signing us in, 404 included. It sends none from a public
 * place, nor with 416, nor with a 403 or redirect that it decides on first. Squid never sends one.
 */
import { kerberosAdvice } from '../../../kerberos/advice';
import type { SecurityContext } from '../../../kerberos/context';
import { hasCode, LockkeeperError } from '../../../support/errors';
import { printable } from '../../../support/safe-text';
import { asciiHost, type Reply } from '../protocol/message';
import { parseChallenges } from './challenge';
import { describeParty, isRefusal, type Declined, type Exchange, type Handler, type Scheme } from './handler';

const handler: Handler = { realm: '', send };

export const negotiate: Scheme = (challenges) =>
  challenges.some(({ scheme }) => scheme === 'negotiate') ? handler : undefined;

async function send(exchange: Exchange, upFront: boolean): Promise<Reply | Declined> {
  if (isElsewhere(exchange))
    return {
      declined:
        'A redirect led to this server, and Kerberos tickets do not follow redirects. You can name its URL yourself.',
    };
  if (exchange.proxy) return sendTicket(exchange);
  const { kerberosPlaces } = exchange.memory;
  const place = placeOf(exchange);
  const known = kerberosPlaces.get(place);
  const isGuess = upFront && known !== 'protected';
  // A guess may have to be sent again, which only a read can bear.
  if (isGuess && (known === 'public' || exchange.method !== 'GET')) return { declined: '' };
  if (!isGuess) kerberosPlaces.set(place, 'protected');

  const outcome = await sendTicket(exchange);
  if ('declined' in outcome) {
    if (!upFront || isGuess || outcome.refusal) return outcome;
    // The ticket has gone, which must not let an unproven answer through.
    const reply = await exchange.send(() => undefined);
    if (needsProof(reply)) throw unproven(exchange, 'asked for Kerberos before, and now answers without it');
    return isRefusal(exchange, reply) ? { ...outcome, refusal: reply } : reply;
  }
  if (finalToken(exchange, outcome)) kerberosPlaces.set(place, 'protected');
  else if (needsProof(outcome)) {
    if (!isGuess) throw unproven(exchange, 'sent no final Kerberos token');
    // Asking again with no ticket tells: a protected place refuses, and then has to prove itself.
    if (!kerberosPlaces.has(place)) kerberosPlaces.set(place, 'public');
    return { declined: '' };
  }
  return outcome;
}

/** Any final token in the reply that it gives has been verified. */
async function sendTicket(exchange: Exchange, mayRepeat = true): Promise<Reply | Declined> {
  const started = await start(exchange);
  if ('declined' in started) return started;
  const { context, token } = started;
  try {
    let uses = 0;
    const reply = await exchange.send(() => (uses++, `Negotiate ${token.toString('base64')}`));
    if (!isRefusal(exchange, reply)) {
      await verify(exchange, context, finalToken(exchange, reply));
      return reply;
    }
    // The request went out twice, as after a dropped connection, and the server may have taken that for a replay.
    if (uses > 1 && mayRepeat) return await sendTicket(exchange, false);
    return {
      declined: `It rejected the Kerberos ticket of ${printable(context.client, 200)} for ${printable(context.principal, 200)}. ${kerberosAdvice.getAccess}`,
      refusal: reply,
    };
  } finally {
    context.dispose();
  }
}

async function start(exchange: Exchange): Promise<{ context: SecurityContext; token: Buffer } | Declined> {
  if (exchange.withoutKerberos) return exchange.withoutKerberos;
  const { startContext, KerberosUnavailable } = await import('../../../kerberos/context');
  const host = asciiHost(exchange.query);
  try {
    return await startContext(exchange.network, { service: 'HTTP', host, mechanism: 'spnego' }, exchange.call);
  } catch (error) {
    if (!(error instanceof KerberosUnavailable)) throw error;
    return (exchange.withoutKerberos = { declined: error.message });
  }
}

async function verify(exchange: Exchange, context: SecurityContext, token: string | undefined): Promise<void> {
  if (token === undefined) return;
  try {
    await context.step(Buffer.from(token, 'base64'));
    if (context.complete) return;
  } catch (error) {
    if (!hasCode(error, 'authentication-failed')) throw error;
  }
  throw unproven(
    exchange,
    `sent a final Kerberos token that does not prove it to be ${printable(context.principal, 200)}`,
  );
}

function finalToken({ proxy }: Exchange, { headers }: Reply): string | undefined {
  const names = proxy
    ? ['proxy-authenticate', 'proxy-authentication-info']
    : ['www-authenticate', 'authentication-info'];
  return names
    .flatMap((name) => parseChallenges(headers[name]))
    .find(({ scheme, token }) => scheme === 'negotiate' && token)?.token;
}

/** What could be taken for a file, for its absence, or for where it is. */
function needsProof({ status }: Reply): boolean {
  return status < 400 || status === 404 || status === 410;
}

function unproven(exchange: Exchange, what: string): LockkeeperError {
  const effect = exchange.method === 'POST' ? ', though the request may have been carried out' : '';
  const advice = 'Something may be posing as it, or altering its replies: tell its administrator.';
  return new LockkeeperError(
    'authentication-failed',
    `${describeParty(exchange)} ${what}. Its reply was refused${effect}. ${advice}`,
  );
}

/** A redirect led to another host or port. Only the step from http to https on one host stays with the same service. */
function isElsewhere({ query, redirectedFrom }: Exchange): boolean {
  return query.mustName === 'port' || (query.mustName === 'host' && redirectedFrom?.host !== query.host);
}

/** A control directory is protected as a whole. Any other path says nothing about its neighbours. */
function placeOf({ query: { path = '' } }: Exchange): string {
  return path.replace(/(\/\.bzr\/).*$/s, '$1');
}
