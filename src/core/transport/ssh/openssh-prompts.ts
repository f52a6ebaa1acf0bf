import { cancellable } from '../../support/cancellation';
import { printable } from '../../support/safe-text';
import type { AskpassRequest } from './askpass';
import { confirmHostKey } from './host-trust';
import { endLastLine } from './known-hosts';
import type { Target } from './target';
import { askPerson, isPasswordPrompt, loginRefused, mayAsk, type Dial } from './vendor';

const MAX_QUESTIONS = 24;
/** By key file. */
const passphrases = (): Map<string, string> => new Map();

/** Answers the prompts of one run of ssh. It throws where ssh must stop: ssh would send a declined password as an empty one. */
export class OpenSshPrompts {
  /** A key that was passed over for want of its passphrase. */
  lockedKey: string | undefined;
  private readonly remembered: Map<string, string>;
  private readonly asked = new Set<string>();
  private questions = 0;

  /** @param marksServerPrompts This ssh puts `(user@host)` before a server's own words, so they cannot pass for its own. */
  constructor(
    private readonly target: Target,
    private readonly user: string,
    private readonly dial: Dial,
    private readonly marksServerPrompts: boolean,
  ) {
    this.remembered = dial.network.kept.of(passphrases);
  }

  async answer({ prompt, kind, pid }: AskpassRequest, targetPid: number | undefined): Promise<string | undefined> {
    const { dial } = this;
    const { server, userKnownHosts } = this.target;
    if (++this.questions > MAX_QUESTIONS) throw loginRefused(server, this.user, undefined);
    if (kind === 'none') return void dial.network.logger.info(printable(`ssh: ${prompt}`));
    // The process tells the target from a jump host. Names cannot: both may be localhost.
    if (pid === targetPid && isPasswordPrompt(prompt.replace(/^\(\S+@\S+\) /, ''))) return dial.password();

    const [, host, type, fingerprint] =
      /^The authenticity of host '(\S+)[^]*?\n(\S+) key fingerprint is:? (\S+?)\.?\r?\n/.exec(prompt) ?? [];
    if (host !== undefined) {
      await confirmHostKey(dial, printable(host, 200), printable(`${type} ${fingerprint}`, 200));
      // OpenSSH 9.2 would join the new key to an unfinished last line, and spoil both.
      if (userKnownHosts[0]) await endLastLine(userKnownHosts[0]).catch(() => undefined);
      return 'yes';
    }

    const [, keyFile] = /^Enter passphrase for key '(.*)': $/.exec(prompt) ?? [];
    if (keyFile !== undefined && this.marksServerPrompts) return this.passphrase(keyFile, pid);

    if (kind !== 'confirm') return askPerson(dial, server, prompt, true);
    const answer = mayAsk(dial)
      ? dial.network.prompter?.confirm(`ssh asks, on the way to ${server}:`, printable(prompt), 'Allow')
      : undefined;
    return answer && (await cancellable(answer, dial.call.signal)) ? 'yes' : undefined;
  }

  private async passphrase(keyFile: string, pid: number): Promise<string | undefined> {
    // The same process asks again only after a wrong answer.
    const wasWrong = this.asked.has(`${pid} ${keyFile}`);
    this.asked.add(`${pid} ${keyFile}`);
    if (wasWrong) this.remembered.delete(keyFile);
    const { network, call } = this.dial;
    const message = `${wasWrong ? 'That passphrase was wrong. ' : ''}Passphrase of the key ${printable(keyFile)}:`;
    const answer =
      this.remembered.get(keyFile) ??
      (mayAsk(this.dial) ? await network.prompter?.ask({ message, secret: true }, call.signal) : undefined);
    if (answer) this.remembered.set(keyFile, answer);
    else this.lockedKey ??= keyFile;
    return answer;
  }
}
