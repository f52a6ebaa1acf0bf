import { LockkeeperError } from '../../support/errors';
import { limits } from '../../support/limits';
import { printable } from '../../support/safe-text';
import type { Channel } from '../channel';
import type { SshService } from './vendor';

/** How much of standard error is kept to explain an end. */
export const STDERR_CHARACTERS = 4096;

export const GIT_ONLY_HINT =
  'If the account allows only Git, as on a hosting service, its lock files cannot be read: use an account with SFTP, or ask the administrator.';
/** How git-shell, gitolite, GitHub, GitLab, Gitea and Bitbucket turn away another program. */
const GIT_ONLY =
  /fatal: unrecognized command|interactive git shell|unknown git(\/gitolite)? command|to clone a git:\/\/ URL|disallowed command|^(gitea|forgejo|gogs):|(not provide|no) shell access|shell access is disabled/im;

/** The channel that both vendors give. It keeps what arrives before anyone listens. */
export class SessionChannel implements Channel {
  private early: Buffer[] = [];
  private earlyBytes = 0;
  private listener: { onData(data: Buffer): void; onEnd(cause: LockkeeperError): void } | undefined;
  private cause: LockkeeperError | undefined;
  private isClosed = false;

  constructor(
    readonly write: (data: Buffer) => void,
    private readonly release: () => void,
  ) {}

  listen(onData: (data: Buffer) => void, onEnd: (cause: LockkeeperError) => void): void {
    this.listener = { onData, onEnd };
    for (const data of this.early.splice(0)) if (!this.isClosed) onData(data);
    if (this.cause && !this.isClosed) onEnd(this.cause);
  }

  close(): void {
    if (!this.isClosed && !this.cause) this.release();
    this.isClosed = true;
  }

  receive(data: Buffer): void {
    if (this.isClosed || this.cause) return;
    if (this.listener) return this.listener.onData(data);
    this.early.push(data);
    this.earlyBytes += data.length;
    if (this.earlyBytes <= limits.replyBytes) return;
    this.early = [];
    this.end(
      new LockkeeperError(
        'protocol',
        "The SSH server sent far too much unasked. Check the account's shell start-up files.",
      ),
    );
  }

  end(cause: LockkeeperError): void {
    if (this.isClosed || this.cause) return;
    this.cause = cause;
    this.release();
    this.listener?.onEnd(cause);
  }
}

export function serviceRefused(server: string, service: SshService): LockkeeperError {
  const what =
    'command' in service
      ? 'does not let this account run commands. Try an sftp:// URL.'
      : `does not offer SFTP. For Bazaar, try a bzr+ssh:// URL. ${GIT_ONLY_HINT}`;
  return new LockkeeperError('unsupported', `SSH server ${server} ${what}`);
}

/** For a command that is meant to end, its caller can judge by the status. */
export class SessionEnd extends LockkeeperError {
  /** What happened, with no advice. */
  readonly account: string;

  constructor(
    server: string,
    service: SshService,
    readonly status: number | undefined,
    readonly stderr: string,
  ) {
    const said = printable(stderr.trim().slice(-400));
    const details = [status === undefined ? '' : `exit status ${status}`, said].filter(Boolean).join(': ');
    const suffix = details ? ` (${details})` : '';
    const account = `The SSH session on ${server} ended${suffix}.`;
    const lack = lackOf(server, service, { status, stderr, said, suffix });
    super(lack ? 'unsupported' : 'connection-lost', lack ?? `${account} Try again.`);
    this.account = account;
  }
}

/** What the account lacks, if that is why the session ended. */
function lackOf(
  server: string,
  service: SshService,
  { status, stderr, said, suffix }: { status?: number; stderr: string; said: string; suffix: string },
): string | undefined {
  if (GIT_ONLY.test(stderr))
    return `This account on ${server} allows only Git, as on a hosting service, so its lock files cannot be read${suffix}. Use an account with SFTP, or ask the administrator.`;
  // Start-up files also say "not found", and go on. Shells other than sh give status 1.
  const isMissing =
    status === 127 || (status === 1 && /(not found|not recognized as|unknown command)[^\n]*$/i.test(said));
  if (isMissing && 'command' in service) {
    const program = printable(service.command.split(' ')[0] ?? '', 200);
    return `SSH server ${server} has no program "${program}"${suffix}. Name it in BZR_REMOTE_PATH, or use an sftp:// URL.`;
  }
  return isMissing ? `SSH server ${server} has no SFTP program${suffix}. Try a bzr+ssh:// URL.` : undefined;
}
