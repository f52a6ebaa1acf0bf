/** The vendor that runs the system's ssh, so that everything in its config works. */
import { spawn, type ChildProcess } from 'node:child_process';
import { cancelled, onCancel, throwIfCancelled } from '../../support/cancellation';
import { LockkeeperError } from '../../support/errors';
import type { Channel } from '../channel';
import { timeoutError } from '../network';
import { Watchdog } from '../watchdog';
import { startAskpass, type AskpassRequest } from './askpass';
import type { SshCommand } from './openssh-command';
import { loginFailure, withoutChatter } from './openssh-errors';
import { OpenSshPrompts } from './openssh-prompts';
import { serviceRefused, SessionChannel, SessionEnd, STDERR_CHARACTERS } from './session-channel';
import type { Target } from './target';
import type { Dial, SshVendor } from './vendor';

const isWindows = process.platform === 'win32';
/** How long after ssh's exit its pipes may stay open. A proxy command can outlive it, and holds them. */
const DRAIN_MS = 500;

export class OpenSshVendor implements SshVendor {
  readonly user: string;

  constructor(
    private readonly target: Target,
    private readonly command: SshCommand,
  ) {
    this.user = command.effective.get('user') ?? target.user;
  }

  async connect(dial: Dial): Promise<Channel> {
    const { server } = this.target;
    const { timeoutMs } = dial.network.settings();
    // The keyword has this name since 8.5, the release that began to mark a server's prompts.
    const prompts = new OpenSshPrompts(
      this.target,
      this.user,
      dial,
      this.command.effective.has('pubkeyacceptedalgorithms'),
    );
    let fail: (cause: unknown) => void = () => undefined;
    const failure = new Promise<never>((_resolve, reject) => (fail = reject));
    failure.catch(() => undefined);
    const watchdog = new Watchdog(timeoutMs, () => fail(timeoutError(server, timeoutMs)));
    let child: ChildProcess | undefined;
    let isLoggingIn = true;

    const relay = async (request: AskpassRequest): Promise<string | undefined> => {
      watchdog.stop();
      const answer = await prompts.answer(request, child?.pid).catch((error: unknown) => {
        // ssh goes first, or it would take the end of the prompt for an empty answer.
        if (isLoggingIn) stop(child);
        fail(error);
        return undefined;
      });
      if (isLoggingIn) watchdog.start();
      return answer;
    };
    // On Windows the relay would be a batch file, which would run a server's prompt as commands.
    const askpass = isWindows ? undefined : await startAskpass(relay);
    const stopListening = onCancel(dial.call.signal, () => {
      stop(child);
      fail(cancelled());
    });
    try {
      throwIfCancelled(dial.call.signal);
      child = this.start(dial, askpass?.environment);
      watchdog.start();
      return await Promise.race([failure, this.follow(child, dial, prompts)]);
    } catch (error) {
      stop(child);
      throw error;
    } finally {
      isLoggingIn = false;
      watchdog.stop();
      stopListening();
      askpass?.close();
    }
  }

  private start({ service, network }: Dial, askpass: Readonly<Record<string, string>> | undefined): ChildProcess {
    const { program, options } = this.command;
    const host = this.target.config.alias;
    const destination = 'command' in service ? ['--', host, service.command] : ['-s', '--', host, service.subsystem];
    // Before 8.4, ssh uses SSH_ASKPASS only with a display and with no terminal, which `detached` takes away.
    const env = { DISPLAY: 'none', ...network.environment, ...askpass };
    return spawn(program, [...(askpass ? [] : ['-o', 'BatchMode=yes']), ...options, ...destination], {
      env,
      detached: !isWindows,
      windowsHide: true,
    });
  }

  /** Resolves when ssh has logged in. */
  private follow(child: ChildProcess, { service }: Dial, prompts: OpenSshPrompts): Promise<Channel> {
    const { server } = this.target;
    const channel = new SessionChannel(
      (data) => void child.stdin?.write(data),
      () => stop(child),
    );
    const hostName = this.command.effective.get('hostname') ?? this.target.hostName;
    const isProxied = ['proxyjump', 'proxycommand'].some((keyword) => this.command.effective.has(keyword));
    // A jump host's ssh writes to the same stream.
    const marker = `Authenticated to ${hostName} (${isProxied ? 'via proxy' : ''}`;
    let stderr = '';
    let isIn = false;
    return new Promise((resolve, reject) => {
      const enter = (): void => {
        isIn = true;
        resolve(channel);
      };
      const finish = (status: number | null): void => {
        if (!isIn) return reject(loginFailure(server, stderr, prompts.lockedKey));
        const isRefused = /(subsystem|exec) request failed/.test(stderr);
        channel.end(
          isRefused
            ? serviceRefused(server, service)
            : new SessionEnd(server, service, status ?? undefined, withoutChatter(stderr)),
        );
      };
      child.stdin?.on('error', () => undefined);
      child.stdout?.on('data', (data: Buffer) => (enter(), channel.receive(data)));
      child.stderr?.setEncoding('utf8').on('data', (text: string) => {
        stderr += text;
        const at = isIn ? -1 : stderr.indexOf(marker);
        if (at >= 0) enter();
        stderr = stderr.slice(Math.max(at, 0)).slice(-STDERR_CHARACTERS);
      });
      child.on('error', (error) =>
        reject(new LockkeeperError('io', `ssh could not be started (${error.message}). Choose the builtin client.`)),
      );
      child
        .on('exit', (status) => setTimeout(() => setImmediate(finish, status), DRAIN_MS).unref())
        .on('close', finish);
      if (this.command.isShared) child.on('spawn', enter);
    });
  }
}

/** Ends ssh with its process group: a jump host's ssh, a proxy command and an open prompt. */
function stop(child: ChildProcess | undefined): void {
  if (child?.pid === undefined || (child.stdout?.destroyed === true && child.stderr?.destroyed === true)) return;
  try {
    process.kill(isWindows ? child.pid : -child.pid, 'SIGTERM');
  } catch {
    // It has already ended.
  }
  for (const stream of child.stdio) stream?.destroy();
}
