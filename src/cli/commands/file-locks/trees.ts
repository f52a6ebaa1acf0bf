/** What `files`, `lock` and `unlock` share: finding work trees, and consent to their servers. */
import { existsSync, realpathSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { FileLockTree, OpenOptions } from '../../../core/doors/file-locks';
import { formatHost, parseScpForm, tryParse } from '../../../core/doors/locations';
import { cancellable, LockkeeperError } from '../../../core/doors/support';
import type { Arguments, Context, Options } from '../../shell/command';
import { cancellableBySignal } from '../../shell/signals';

export const consentOptions: Options = {
  'allow-host': { value: 'HOST[,HOST]', help: 'Contact this host, although only a file of the repository names it' },
};

/** A server's host with its port, and without. */
function namesOf(url: string): [string, string] {
  const location = tryParse(url) ?? parseScpForm(url);
  return location ? [formatHost(location).toLowerCase(), location.host.toLowerCase()] : [url, url];
}

export class Trees {
  readonly call: OpenOptions;
  private readonly allowed: Set<string>;

  /** A signal cancels the work, so that helpers are ended and each file still gets its result. */
  static during(args: Arguments, context: Context, work: (trees: Trees) => Promise<number>): Promise<number> {
    return cancellableBySignal(async (signal) => {
      try {
        return await work(new Trees(args, context, signal));
      } finally {
        // An unanswered question would keep the process waiting.
        if (signal.aborted && context.prompter) process.stdin.destroy();
      }
    });
  }

  private constructor(
    args: Arguments,
    private readonly context: Context,
    signal: AbortSignal,
  ) {
    this.allowed = new Set(args.text('allow-host')?.toLowerCase().split(','));
    this.call = { signal, interactive: context.interactive, mayContact: (url) => this.allows(url) };
  }

  open(path: string): Promise<FileLockTree> {
    return this.context.keeper.fileLocks.open(path, this.call);
  }

  /** Opening a tree runs its program several times, which is too slow to do for each of many folders. */
  likelyRootOf(folder: string): string | undefined {
    const real = existsSync(folder) ? realpathSync(folder) : folder;
    if (this.context.keeper.fileLocks.habits.some(({ controlName }) => existsSync(join(real, controlName))))
      return real;
    return dirname(real) === real ? undefined : this.likelyRootOf(dirname(real));
  }

  /** False without a terminal. */
  async confirm(message: string, lines: readonly string[], action: string): Promise<boolean> {
    const { prompter } = this.context;
    return prompter ? cancellable(prompter.confirm(message, lines.join('\n'), action), this.call.signal) : false;
  }

  async requireConsent({ servers }: FileLockTree): Promise<void> {
    for (const { url, needsConsent } of servers) {
      if (!needsConsent || this.allows(url)) continue;
      const [host] = namesOf(url);
      const fact = `Only the repository's ${this.context.keeper.fileLocks.word('serverFile')} names ${host} as its lock server`;
      const risk = 'Whoever committed that file chose it. It would get the paths of files, and your login for it.';
      if (!(await this.confirm(`${fact}.`, [risk], `Contact ${host}`))) {
        const advice = `If you trust it, add --allow-host ${host}`;
        throw new LockkeeperError('consent-required', `${fact}, so it was not contacted. ${advice}`);
      }
      this.allowed.add(host);
    }
  }

  private allows(url: string): boolean {
    return namesOf(url).some((name) => this.allowed.has(name));
  }
}
