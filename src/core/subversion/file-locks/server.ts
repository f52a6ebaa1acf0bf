/** Runs the commands that reach a working copy's server, and says what to do when they fail. */
import { setTimeout as delay } from 'node:timers/promises';
import type { Call } from '../../support/cancellation';
import { hasCode, LockkeeperError } from '../../support/errors';
import { printable, withoutUrlPasswords } from '../../support/safe-text';
import { timeoutError } from '../../transport/network';
import { advised, type SvnAnswer, type SvnOptions } from '../svn';
import { xmlOf, type LocalFiles } from './local';
import { quietTunnel, type Tunnel } from './tunnel';
import type { XmlElement } from './xml';

const SAVE_LOGIN = 'Run "svn status -u" in a terminal there, and let svn save';

export class Server {
  static async of(local: LocalFiles, timeoutMs: number, call: Call): Promise<Server> {
    const url = await local.rootUrl(call);
    return new Server(local, url, await quietTunnel(url, local.programs.environment, call), timeoutMs);
  }

  private constructor(
    readonly local: LocalFiles,
    readonly url: string,
    private readonly tunnel: Tunnel,
    private readonly timeoutMs: number,
  ) {}

  async read(words: readonly string[], request: SvnOptions): Promise<XmlElement> {
    const answer = await this.watched([...words, '--xml'], request);
    const { failure, codes } = answer;
    if (failure?.code === 'authentication-failed')
      throw advised(failure, `svn has no saved login that ${this.name} accepts. ${SAVE_LOGIN} your password.`);
    if (failure?.code === 'certificate')
      throw advised(failure, `svn does not trust ${this.name}. ${SAVE_LOGIN} its certificate.`);
    // A tunnel does not say why it closed. It may be a refused login, which must not be repeated.
    if (failure && this.url.startsWith('svn+') && codes.includes('E210002')) {
      const advice = `The tunnel to ${this.name} closed. Check that ssh gets there with no question, as with a key in an agent.`;
      throw advised(failure, advice, 'authentication-failed');
    }
    return xmlOf(answer);
  }

  /** Gives its error, if any. It follows a read that went well, so a refusal is about writing. */
  async change(words: readonly string[], request: SvnOptions): Promise<unknown> {
    const { failure } = await this.watched(words, request).catch((error: unknown) => ({ failure: error }));
    const refusal = `The server did not let you ${words[0]}. You need write access, and a login that svn has saved.`;
    if (hasCode(failure, 'authentication-failed', 'permission-denied')) return advised(failure, refusal);
    if (hasCode(failure, 'unreachable')) return new LockkeeperError('connection-lost', failure.message);
    const isLeftLocked = hasCode(failure, 'timeout') && request.paths;
    return isLeftLocked ? advised(failure, 'svn was stopped, so the working copy may have a stale lock.') : failure;
  }

  /** svn waits for ever for a silent server, and a big tree takes long too. A small request tells them apart. */
  private async watched(words: readonly string[], request: SvnOptions): Promise<SvnAnswer> {
    const [ended, silent] = [new AbortController(), new AbortController()];
    const { options, environment } = this.tunnel;
    const probe = { urls: [this.url], signal: ended.signal, deadlineMs: this.timeoutMs, environment };
    const watch = async (): Promise<void> => {
      do await delay(this.timeoutMs / 4, undefined, { signal: ended.signal });
      while (!(await this.local.run(['info', '--xml', ...options], probe)).failure);
    };
    void watch().catch((error: unknown) => hasCode(error, 'timeout') && silent.abort());
    try {
      const signal = AbortSignal.any([silent.signal, ...(request.signal ? [request.signal] : [])]);
      return await this.local.run([...words, ...options], { ...request, signal, environment });
    } catch (error) {
      throw silent.signal.aborted ? timeoutError(this.name, this.timeoutMs) : error;
    } finally {
      ended.abort();
    }
  }

  private get name(): string {
    return printable(withoutUrlPasswords(this.url), 300);
  }
}
