/** Signs in with a Kerberos ticket (RFC 2228) where both sides can, and otherwise with a password. */
import { KerberosUnavailable, noTicket, startContext, type SecurityContext } from '../../kerberos/context';
import { mayHaveTicket } from '../../kerberos/ticket';
import { hasCode, LockkeeperError, tolerating } from '../../support/errors';
import { printable } from '../../support/safe-text';
import type { Control } from './control';
import { GssapiProtection } from './gssapi-protection';
import { loginError, passwordLogin, type LoginContext, type LoginStep } from './login';
import { isDone, quote, type Reply } from './replies';

interface Secured {
  readonly control: Control;
  readonly protection: GssapiProtection;
  readonly client: string;
}

const MAX_EXCHANGES = 8;
/** Servers that failed an integrity check. They get no password and no unsigned session from then on. */
const distrusted = (): Set<string> => new Set();

export const gssapiLogin: LoginStep = async (context) => {
  const { network, query } = context;
  const { isSecure, server } = await context.connection();
  // A connection has one security mechanism, and ftps:// has chosen TLS.
  if (isSecure) return passwordLogin(context);
  const hasTicket = await mayHaveTicket(network.environment);
  const outcome = hasTicket ? await secure(context) : noTicket('ftp', query.host);
  if (outcome && !(outcome instanceof KerberosUnavailable)) return signIn(context, outcome);

  assertTrusted(context, server);
  try {
    return await passwordLoginIfTrusted(context, server);
  } catch (error) {
    if (!outcome || !hasCode(error, 'sign-in-required', 'authentication-failed', 'unsupported')) throw error;
    if (!hasTicket && !(await offersGssapi(context).catch(() => false))) throw error;
    throw new LockkeeperError(error.code, `${error.message} It also takes Kerberos. ${outcome.message}`);
  }
};

async function signIn(context: LoginContext, first: Secured): Promise<Control> {
  const { network, query } = context;
  const { server } = first.control;
  let secured = first;
  const user = (await network.logins.resolve(query)).user ?? first.client.replace(/[/@].*/s, '');
  const reply = await first.control.request(`USER ${user}`);
  if (reply.code === 331) {
    // The ticket is not enough for this account. Each try at its password needs a protected connection.
    const connection = async (): Promise<Control> => {
      if (!secured.control.closed) return secured.control;
      const next = await secure(context);
      if (next instanceof KerberosUnavailable) throw next;
      if (!next) throw distrust(context, server, 'stopped offering Kerberos in the middle of a login');
      return (secured = next).control;
    };
    assertTrusted(context, server);
    await passwordLoginIfTrusted({ ...context, connection, defaultUser: user }, server);
  } else if (!isDone(reply)) {
    throw loginError(
      first.control,
      reply,
      `${printable(first.client, 200)} as ${printable(user, 80)}: ${quote(reply)}`,
    );
  }
  const { control, protection } = secured;
  control.dataProtection = await protection.negotiateData();
  if (!control.dataProtection)
    network.logger.warn(
      `${server} signs its replies but refuses to protect data, so files and listings travel unsigned.`,
    );
  return control;
}

/** Another connection may fail a check while a person types, so each try looks again. */
function passwordLoginIfTrusted(context: LoginContext, server: string): Promise<Control> {
  return passwordLogin({ ...context, connection: () => (assertTrusted(context, server), context.connection()) });
}

/** Gives nothing if the server declines the mechanism, and the reason if we have no ticket for it. */
async function secure(context: LoginContext): Promise<Secured | KerberosUnavailable | undefined> {
  const { network, query, call } = context;
  let unavailable: KerberosUnavailable | undefined;
  let rejection: LockkeeperError | undefined;
  for (const service of ['ftp', 'host'] as const) {
    if (!(await offersGssapi(context))) break;
    const control = await context.connection();
    try {
      const { context: security, token } = await startContext(
        network,
        { service, host: query.host, mechanism: 'kerberos' },
        call,
      );
      const protection = new GssapiProtection(control, security, (what) => distrust(context, control.server, what));
      const reply = await exchange(context, control, security, token);
      if (isDone(reply)) {
        control.protection = protection;
        return { control, protection, client: security.client };
      }
      const advice = "Check the server's keytab and clock, or run kdestroy to sign in with a password.";
      rejection ??= new LockkeeperError(
        'authentication-failed',
        `${control.server} rejected the ticket for ${security.principal} (${quote(reply)}). ${advice}`,
      );
    } catch (error) {
      if (!(error instanceof KerberosUnavailable)) throw error;
      unavailable ??= error;
      if (!error.unknownService) {
        control.close();
        break;
      }
    }
    // The server is in the middle of an exchange, and not every server can start over.
    control.close();
  }
  if (rejection) throw rejection;
  return unavailable;
}

async function offersGssapi(context: LoginContext): Promise<boolean> {
  const control = await context.connection();
  // Some servers hang up on a command that they do not know.
  const reply = await tolerating(control.request('AUTH GSSAPI'), 'connection-lost');
  return reply?.code === 334;
}

/** Gives the server's last reply. If that is a success, the server has proved who it is. */
async function exchange(
  context: LoginContext,
  control: Control,
  security: SecurityContext,
  first: Buffer,
): Promise<Reply> {
  const unproven = (): LockkeeperError =>
    distrust(context, control.server, `did not prove that it is ${security.principal}`);
  let token = first;
  for (let count = 0; count < MAX_EXCHANGES && token.length > 0; count++) {
    const reply = await control.request(`ADAT ${token.toString('base64')}`);
    if (reply.code >= 400) return reply;
    const answer = /ADAT=([A-Za-z0-9+/]+=*)/.exec(reply.message)?.[1];
    if (answer !== undefined) {
      token = await security.step(Buffer.from(answer, 'base64')).catch((error: unknown) => {
        if (control.closed) throw control.close();
        throw hasCode(error, 'authentication-failed') ? unproven() : error;
      });
    }
    if (reply.code === 235 && security.complete) return reply;
    if (reply.code !== 335 || answer === undefined) break;
  }
  throw unproven();
}

function keyOf({ query }: LoginContext): string {
  return `${query.host} ${query.port ?? 21}`;
}

function distrust(context: LoginContext, server: string, what: string): LockkeeperError {
  context.network.kept.of(distrusted).add(keyOf(context));
  const advice = 'Someone may be interfering with the connection: tell its administrator.';
  return new LockkeeperError(
    'authentication-failed',
    `${server} failed a Kerberos integrity check: it ${what}. ${advice}`,
  );
}

function assertTrusted(context: LoginContext, server: string): void {
  if (!context.network.kept.of(distrusted).has(keyOf(context))) return;
  const advice = 'Sign in with a ticket (kinit), or restart Lockkeeper once you know the cause.';
  throw new LockkeeperError(
    'authentication-failed',
    `${server} failed a Kerberos integrity check earlier, so it gets no password. ${advice}`,
  );
}
