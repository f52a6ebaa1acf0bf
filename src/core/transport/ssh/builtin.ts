/** The vendor that needs no program: ssh2. It tries the agent, key files, then the password. */
import ssh2, { type BaseAgent, type ParsedKey, type Prompt, type SignCallback, type SigningRequestOptions } from 'ssh2';
import { throwIfCancelled } from '../../support/cancellation';
import { hasCode } from '../../support/errors';
import type { Channel } from '../channel';
import { SshClient } from './client';
import { admitKey, trustedKeys } from './host-trust';
import { findIdentities, type Identity } from './identities';
import { option, type Target } from './target';
import { askPerson, isPasswordPrompt, loginRefused, mayAsk, type Dial, type SshVendor } from './vendor';

/** Bounds a server that never stops asking. */
const MAX_ROUNDS = 8;
const MAX_QUESTIONS = 16;

export class BuiltinVendor implements SshVendor {
  readonly user: string;
  /** A password or an answer has been sent, or the login is done. Another client would only repeat that. */
  hasCommitted = false;
  /** These outlast a connection, so that the next goes on where a server's patience ended. */
  private identities: Identity[] | undefined;
  private lockedKey: string | undefined;
  private questions = 0;

  constructor(private readonly target: Target) {
    this.user = target.user;
  }

  async connect(dial: Dial): Promise<Channel> {
    this.identities ??= this.allows('publickey') ? await findIdentities(this.target, dial) : [];
    for (let round = 1; ; round++) {
      const client = await this.reach(dial);
      try {
        const byKey = await this.tryKeys(client, dial).catch((error: unknown) => {
          // The server hung up after too many keys, or while a passphrase was typed.
          if (
            round < MAX_ROUNDS &&
            (hasCode(error, 'authentication-failed') || (round === 1 && hasCode(error, 'connection-lost')))
          )
            return undefined;
          throw error;
        });
        if (byKey === undefined) continue;
        if (!byKey && !(await this.tryPasswords(client, dial)))
          throw loginRefused(this.target.server, this.user, this.lockedKey);
        this.hasCommitted = true;
        return await client.openChannel();
      } catch (error) {
        client.fail(error);
        throw error;
      }
    }
  }

  /** A question about a host key is asked with no connection open, so that the person can take their time. */
  private async reach(dial: Dial, mayAdmit = true): Promise<SshClient> {
    const known = await trustedKeys(this.target, dial.network);
    throwIfCancelled(dial.call.signal);
    const client = new SshClient(this.target, dial);
    try {
      await client.handshake(known);
      return client;
    } catch (error) {
      client.fail(error);
      if (!client.refusedKey || !mayAdmit) throw error;
      await admitKey(this.target, client.refusedKey, dial);
      return this.reach(dial, false);
    }
  }

  private async tryKeys(client: SshClient, dial: Dial): Promise<boolean> {
    const username = this.user;
    for (const identity of this.identities ?? []) {
      if (!identity.publicKey) {
        if (await client.attempt({ type: 'none', username })) return true;
        if (!client.methods.includes('publickey')) return false;
      }
      const publicKey = identity.publicKey ?? (await identity.unlock?.());
      if (!publicKey) this.lockedKey ??= identity.path;
      const key = { wasUsed: false };
      const sign = async (data: Buffer, options: SigningRequestOptions): Promise<Buffer | undefined> => {
        // An agent too may ask the person, to confirm.
        const signature = await (mayAsk(dial)
          ? client.untimed(identity.sign(data, options))
          : identity.sign(data, options));
        if (signature) key.wasUsed = true;
        else this.lockedKey ??= identity.path;
        return signature;
      };
      const forget = (): void => void (this.identities = this.identities?.filter((other) => other !== identity));
      try {
        if (publicKey && (await client.attempt({ type: 'agent', username, agent: agentFor(publicKey, sign) })))
          return true;
      } catch (error) {
        if (hasCode(error, 'authentication-failed')) forget();
        throw error;
      }
      // A key that the server let sign may be the first of two factors.
      if (!key.wasUsed) forget();
      else if (await client.attempt({ type: 'none', username })) return true;
      else if (!client.methods.includes('publickey')) return false;
    }
    return client.attempt({ type: 'none', username });
  }

  private async tryPasswords(client: SshClient, dial: Dial): Promise<boolean> {
    const username = this.user;
    const methods = ['password', 'keyboard-interactive'].filter((method) => this.allows(method));
    const preferred = option(this.target, 'preferredauthentications');
    if (preferred) methods.sort((a, b) => preferred.indexOf(a) - preferred.indexOf(b));
    let accepted: string | undefined;
    for (let round = 0; round < MAX_ROUNDS; round++) {
      const method = methods.find((each) => client.methods.includes(each));
      if (!method) return false;
      const sent: { password?: string } = {};
      const password = async (): Promise<string> => {
        sent.password = accepted ?? (await Promise.race([client.failure, dial.password()]));
        this.hasCommitted = true;
        return sent.password;
      };
      const isDone = await client.attempt(
        method === 'password'
          ? { type: 'password', username, password: await password() }
          : {
              type: 'keyboard-interactive',
              username,
              prompt: (name, instructions, _language, prompts, finish) =>
                void client
                  .untimed(this.answer(`${name} ${instructions}`, prompts, dial, password))
                  .then(finish)
                  .catch((error: unknown) => client.fail(error)),
            },
      );
      if (isDone) return true;
      accepted = client.wasPartial ? (sent.password ?? accepted) : undefined;
      if (!client.wasPartial && sent.password === undefined) methods.splice(methods.indexOf(method), 1);
    }
    return false;
  }

  private async answer(
    heading: string,
    prompts: readonly Prompt[],
    dial: Dial,
    password: () => Promise<string>,
  ): Promise<string[]> {
    const answers: string[] = [];
    for (const { prompt, echo } of prompts) {
      if (++this.questions > MAX_QUESTIONS) throw loginRefused(this.target.server, this.user, undefined);
      const isPassword = !echo && isPasswordPrompt(prompt);
      answers.push(
        await (isPassword
          ? password()
          : askPerson(dial, this.target.server, `the server asks: ${`${heading} ${prompt}`.trim()}`, !echo)),
      );
      this.hasCommitted = true;
    }
    return answers;
  }

  private allows(method: string): boolean {
    const keyword = { publickey: 'pubkey', 'keyboard-interactive': 'kbdinteractive' }[method] ?? method;
    const preferred = option(this.target, 'preferredauthentications')?.split(',');
    return option(this.target, `${keyword}authentication`) !== 'no' && (preferred?.includes(method) ?? true);
  }
}

/** As an agent, a key signs only once the server has said that it would do. So a passphrase is never asked in vain. */
function agentFor(
  key: ParsedKey,
  sign: (data: Buffer, options: SigningRequestOptions) => Promise<Buffer | undefined>,
): BaseAgent {
  return new (class extends ssh2.BaseAgent<ParsedKey> {
    getIdentities(done: (error: undefined, keys: ParsedKey[]) => void): void {
      done(undefined, [key]);
    }

    sign(_key: ParsedKey, data: Buffer, options: SigningRequestOptions | SignCallback, done?: SignCallback): void {
      void sign(data, typeof options === 'function' ? {} : options)
        .catch(() => undefined)
        .then((signature) => done?.(signature ? undefined : new Error('The key did not sign.'), signature));
    }
  })();
}
