/** Which login Git sends to a remote, and whether the server takes it. */
import { runGit } from '../../machine/run-git';
import type { Call } from '../../support/cancellation';
import { LockkeeperError } from '../../support/errors';
import { withoutUserInfo } from '../../support/safe-text';
import type { Network } from '../../transport/network';
import {
  NO_LOGIN,
  type ExplainOptions,
  type GitAnswer,
  type GitLogin,
  type GitRemote,
  type TestedGitAnswer,
} from './answer';

export class GitLogins {
  constructor(
    private readonly network: Network,
    private readonly isTrusted: (repository: string) => boolean,
  ) {}

  /** Empty for a folder that is in no Git repository. It runs no helper. */
  async remotesOf(folder: string, { signal }: Call = {}): Promise<GitRemote[]> {
    const result = await runGit(['remote', '-v'], {
      environment: this.network.environment,
      repository: folder,
      signal,
    });
    const lines = result.outcome === 'exited' ? [...result.output.matchAll(/^(.*)\t(.*) \(push\)$/gm)] : [];
    return lines.map(([, name = '', url = '']) => ({ name, url: withoutUserInfo(url), isDefault: name === 'origin' }));
  }

  /**
   * Connects to nothing, and never prompts.
   * @param target A remote's name, a folder or a URL.
   * @returns `undefined` where the target is not Git's.
   */
  async explain(target: string, { folder, signal }: ExplainOptions = {}): Promise<GitAnswer | undefined> {
    const remote = folder && (await this.remotesOf(folder, { signal })).find(({ name }) => name === target);
    if (!remote) return undefined;
    const steps = this.isTrusted(folder) ? [] : [`${folder} is not trusted.`];
    return { ...NO_LOGIN, remote: remote.name, url: remote.url, others: [], isPartial: true, steps, warnings: [] };
  }

  /** Tries each login once, against that server only. It takes the very object that `explain` gave. */
  test(_answer: GitAnswer, _call: Call = {}): Promise<TestedGitAnswer> {
    return Promise.reject(new LockkeeperError('unsupported', 'Logins cannot be tested yet.'));
  }

  /** Erases one login through its own helper and no other. It takes the very object that `explain` or `test` gave. */
  forget(_login: GitLogin, _call: Call = {}): Promise<void> {
    return Promise.reject(new LockkeeperError('unsupported', 'Logins cannot be forgotten yet.'));
  }
}
