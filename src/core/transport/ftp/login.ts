import { REJECTED } from '../../credentials/logins';
import type { CredentialQuery } from '../../credentials/stores';
import { loginName } from '../../machine/user';
import type { Call } from '../../support/cancellation';
import { hasCode, LockkeeperError } from '../../support/errors';
import type { Network } from '../network';
import { assertSendable, type Control } from './control';
import { isDone, isTemporary, quote, type Reply } from './replies';

export interface LoginContext {
  readonly query: CredentialQuery;
  readonly network: Network;
  readonly call: Call;
  /** For when nothing names a user, instead of this machine's login name. */
  readonly defaultUser?: string;
  /** The greeted connection, under TLS for ftps://. It is a new one if the last has closed. */
  connection(): Promise<Control>;
}

/** Signs in, and gives the connection on which it did. It may set that connection's `protection`. */
export type LoginStep = (context: LoginContext) => Promise<Control>;

const ANONYMOUS = /^(anonymous|ftp)$/i;
const CROWDED =
  /(too many|maximum|max\.?|limit)\b.{0,60}(connections|users|clients|sessions)|(connection|user|session) limit/i;

export const passwordLogin: LoginStep = async (context) => {
  const { query, network, call } = context;
  const stored = await network.logins.resolve(query);
  if (stored.user !== null && ANONYMOUS.test(stored.user) && stored.password === null) {
    const control = await tryPassword(context, stored.user, 'anonymous@');
    if (control !== REJECTED) return control;
  }
  return network.logins.signIn(
    { query, call, defaultUser: context.defaultUser ?? loginName(network.environment) },
    async (login) => (login.token ? REJECTED : tryPassword(context, login.user, login.password)),
  );
};

async function tryPassword(context: LoginContext, user: string, password: string): Promise<Control | typeof REJECTED> {
  assertSendable(user, 'a user name');
  assertSendable(password, 'a password');
  const control = await context.connection();
  const named = await control.request(`USER ${user}`);
  if (isDone(named)) return control;
  if (named.code !== 331) throw loginError(control, named, quote(named));

  // From here on the server's words are not repeated, because they may hold the password.
  const reply = await control.request(`PASS ${password}`).catch((error: unknown) => {
    if (!hasCode(error, 'connection-lost')) throw error;
    throw new LockkeeperError(
      'unreachable',
      `${control.server} closed the connection during the login. It may be busy: try again later.`,
    );
  });
  if (isDone(reply)) return control;
  if (![430, 530].includes(reply.code) || CROWDED.test(reply.message))
    throw loginError(control, reply, `reply ${reply.code}`);
  // Many servers hang up after a wrong password, some a moment later.
  control.close();
  return REJECTED;
}

export function loginError({ server, isSecure }: Control, reply: Reply, words: string): LockkeeperError {
  if (CROWDED.test(reply.message))
    return new LockkeeperError('unreachable', `${server} has too many connections (${words}). Try again later.`);
  if (isTemporary(reply))
    return new LockkeeperError('unreachable', `${server} takes no logins just now (${words}). Try again later.`);
  if (!isSecure && /TLS|SSL|encrypt/i.test(reply.message))
    return new LockkeeperError('unsupported', `${server} requires TLS (${words}). Use ftps://.`);
  return new LockkeeperError(
    'authentication-failed',
    `${server} does not let this user in (${words}). Check the user name and the account.`,
  );
}
