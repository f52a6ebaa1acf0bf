import type { Call } from '../../support/cancellation';
import { LockkeeperError } from '../../support/errors';
import { printable } from '../../support/safe-text';
import type { Channel } from '../channel';
import type { Network } from '../network';

export type SshService = { readonly subsystem: 'sftp' } | { readonly command: string };

/** One try at a connection. Cancelling its call ends it, until it has given a channel. */
export interface Dial {
  readonly service: SshService;
  readonly network: Network;
  readonly call: Call;
  /** The account's password on the target host. To ask again is to say that the last one was rejected. */
  password(): Promise<string>;
}

/** A way to reach one account on one host. */
export interface SshVendor {
  readonly user: string;
  /** Resolves once authenticated. A refused login is `authentication-failed`. */
  connect(dial: Dial): Promise<Channel>;
}

/** Tells the account's password from a one-time code or a new password, which are never saved or replayed. */
export function isPasswordPrompt(prompt: string): boolean {
  return /^((\S+'s|unix|ldap|ad|account|enter( your)?) )?password( for \S+)? ?:?$/i.test(prompt.trim());
}

export function mayAsk({ call, network }: Dial): boolean {
  return call.interactive === true && network.prompter !== undefined;
}

/** For a question that only the person can answer. */
export async function askPerson(dial: Dial, server: string, question: string, secret: boolean): Promise<string> {
  const text = printable(question.trim(), 400);
  const message = `Signing in to SSH server ${server}: ${text}`;
  const answer = mayAsk(dial) ? await dial.network.prompter?.ask({ message, secret }, dial.call.signal) : undefined;
  if (answer !== undefined) return answer;
  throw new LockkeeperError('sign-in-required', `Reaching SSH server ${server} needs an answer to "${text}". Sign in.`);
}

export function loginRefused(server: string, user: string, lockedKey: string | undefined): LockkeeperError {
  if (lockedKey !== undefined) {
    return new LockkeeperError(
      'sign-in-required',
      `SSH server ${server} needs the passphrase of ${printable(lockedKey)}. Sign in, or add the key to your ssh agent.`,
    );
  }
  return new LockkeeperError(
    'authentication-failed',
    `SSH server ${server} refused the login of ${printable(user, 80)}. Check the user name, and add a key that the server accepts to your ssh agent or ssh config.`,
  );
}
