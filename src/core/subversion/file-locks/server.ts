/** Runs the commands that reach a working copy's server, and says what to do when they fail. */
import { setTimeout as delay } from 'node:timers/promises';
import type { Call } from '../../support/cancellation';
import { hasCode, LockkeeperError } from '../../support/errors';
import { printable, withoutUrlPasswords } from '../../support/safe-text';
import { timeoutError } from '../../transport/network';
import type { SvnAnswer, SvnOptions } from '../svn';
import { parseXml, type XmlElement } from '../xml';
import { errorOf, isAnswered, type LocalFiles } from './local';
import { quietTunnel, type Tunnel } from './tunnel';

type Request = Pick<SvnOptions, 'paths' | 'urls' | 'signal'>;

const SAVE_LOGIN = 'Run "svn status -u" in a terminal there, and let svn save';

export class Server {
  static async of(local: LocalFiles, timeoutMs: number, call: Call): Promise<Server> {
    const url = await local.rootUrl(call);
    return new Server(local, url, await quietTunnel(url, local.programs.environment), timeoutMs);
  }

  private constructor(
    readonly local: LocalFiles,
    readonly url: string,
    private readonly tunnel: Tunnel,
    private readonly timeoutMs: number,
  ) {}

  async read(words: readonly string[], request: Request): Promise<XmlElement> {
    const answer = await this.watched([...words, '--xml'], request);
    if (!isAnswered(answer)) throw this.readFailure(words, answer);
    return parseXml(answer.output);
  }

  /** It follows a read that went well, so a refusal is about writing. */
  async change(words: readonly string[], request: Request): Promise<void> {
    const answer = await this.watched(words, request);
    if (answer.status === 0) return;
    const error = errorOf(words, answer);
    // Over HTTP, a refusal comes as "another owner's lock".
    const code = answer.codes.includes('W160039') ? 'permission-denied' : error.code;
    if (code === 'authentication-failed' || code === 'permission-denied') {
      const advice = `The server did not let you ${words[0]}. You need write access, and a login that svn has saved.`;
      throw new LockkeeperError(code, `${advice} ${error.message}`);
    }
    throw code === 'unreachable' ? new LockkeeperError('connection-lost', error.message) : error;
  }

  /** svn waits for ever for a silent server, and a big tree takes long too. A small request tells them apart. */
  private async watched(words: readonly string[], request: Request): Promise<SvnAnswer> {
    const [ended, silent] = [new AbortController(), new AbortController()];
    const probe = { urls: [this.url], signal: ended.signal, deadlineMs: this.timeoutMs };
    const watch = async (): Promise<void> => {
      do await delay(this.timeoutMs, undefined, { signal: ended.signal });
      while ((await this.run(['info', '--xml'], probe)).status === 0);
    };
    void watch().catch((error: unknown) => hasCode(error, 'timeout') && silent.abort());
    try {
      const signal = AbortSignal.any([silent.signal, ...(request.signal ? [request.signal] : [])]);
      return await this.run(words, { ...request, signal });
    } catch (error) {
      throw silent.signal.aborted ? timeoutError(this.name, this.timeoutMs) : error;
    } finally {
      ended.abort();
    }
  }

  private run(words: readonly string[], options: Omit<SvnOptions, 'folder'>): Promise<SvnAnswer> {
    return this.local.run([...words, ...this.tunnel.options], { ...options, variables: this.tunnel.variables });
  }

  private readFailure(words: readonly string[], answer: SvnAnswer): LockkeeperError {
    const error = errorOf(words, answer);
    const advise = (advice: string, code = error.code): LockkeeperError =>
      new LockkeeperError(code, `${advice} ${error.message}`);
    if (hasCode(error, 'authentication-failed'))
      return advise(`svn has no saved login that ${this.name} accepts. ${SAVE_LOGIN} your password.`);
    if (hasCode(error, 'certificate')) return advise(`svn does not trust ${this.name}. ${SAVE_LOGIN} its certificate.`);
    // A tunnel does not say why it closed. It may be a refused login, which must not be repeated.
    if (this.url.startsWith('svn+') && answer.codes.includes('E210002')) {
      const advice = `The tunnel to ${this.name} closed. Check that ssh gets there with no question, as with a key in an agent.`;
      return advise(advice, 'authentication-failed');
    }
    return error;
  }

  private get name(): string {
    return printable(withoutUrlPasswords(this.url), 300);
  }
}
