/** The part that all schemes with a stored or typed login share: getting one, and telling `Logins` how it fared. */
import { REJECTED, type Login } from '../../../credentials/logins';
import { hasCode, LockkeeperError } from '../../../support/errors';
import type { Reply } from '../protocol/message';
import { realmOf } from './challenge';
import { challengesOf, describeParty, isRefusal, type Declined, type Exchange } from './handler';

export interface LoginScheme {
  /** In lower case. Absent where any challenge will do. */
  readonly name?: string;
  readonly realm: string;
  sendPassword(user: string, password: string): Promise<Reply>;
}

/** Ends a sign-in with no verdict on the login. */
class Interruption extends Error {
  constructor(readonly outcome: Declined | { readonly failure: unknown }) {
    super();
  }
}

export async function withLogin(exchange: Exchange, upFront: boolean, scheme: LoginScheme): Promise<Reply | Declined> {
  const { network, query, proxy, call } = exchange;
  let refusal: Reply | undefined;
  const attempt = async (login: Login): Promise<Reply | typeof REJECTED> => {
    const reply = await sendLogin(exchange, scheme, login).catch((failure: unknown) =>
      Promise.reject(new Interruption({ failure })),
    );
    if (!isRefusal(exchange, reply)) return reply;
    refusal = reply;
    const isSameChallenge = challengesOf(exchange, reply).some(
      (challenge) =>
        realmOf(challenge) === scheme.realm && (login.token !== undefined || challenge.scheme === scheme.name),
    );
    // A guess that met another realm says nothing about the login.
    if (upFront && !isSameChallenge) throw new Interruption({ declined: '', refusal });
    return REJECTED;
  };
  // Nobody is asked for a login that the server has not demanded, or for a password that it cannot take.
  const storedOnly = upFront || scheme.name === undefined;
  try {
    return await network.logins.signIn({ query, proxy, realm: readable(scheme.realm), call, storedOnly }, attempt);
  } catch (error) {
    if (error instanceof Interruption) {
      if ('failure' in error.outcome) throw error.outcome.failure;
      return error.outcome;
    }
    if (!hasCode(error, 'sign-in-required', 'authentication-failed')) throw error;
    if (upFront) return { declined: '', refusal };
    if (!exchange.redirectedFrom) throw error;
    throw new LockkeeperError(
      error.code,
      `${error.message} A redirect led to this server, and logins do not follow redirects. You can name its URL yourself.`,
    );
  }
}

async function sendLogin(exchange: Exchange, scheme: LoginScheme, login: Login): Promise<Reply> {
  if (!login.token) return scheme.sendPassword(login.user, login.password);
  const header = `${login.token.scheme} ${login.token.value}`;
  if (/^[ -~]+$/.test(header)) return exchange.send(() => header);
  throw new LockkeeperError(
    'bad-configuration',
    `The token for ${describeParty(exchange)} has a character that HTTP cannot carry. Correct it in authentication.conf.`,
  );
}

/** Headers arrive as one character a byte, and a realm is usually UTF-8. */
function readable(realm: string): string {
  const decoded = Buffer.from(realm, 'latin1').toString();
  return decoded.includes('\uFFFD') ? realm : decoded;
}
