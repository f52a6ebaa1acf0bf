/** Runs one command on an SSH server, by the way that Git would take there. */
import type { Environment } from '../machine/environment';
import { runGit } from '../machine/run-git';
import type { ProgramResult } from '../machine/run-program';
import { cancellable, withDeadline, type Call } from '../support/cancellation';
import { limits } from '../support/limits';
import { formatHost, type Location } from '../support/location';
import { protocolError, timeoutError, type Network } from '../transport/network';
import { openSshChannel } from '../transport/ssh/open';
import { loginFailure } from '../transport/ssh/openssh-errors';
import { SessionEnd } from '../transport/ssh/session-channel';
import { valueOf } from './config';
import { exited, type Exited } from './git';
import type { Repository } from './repository';
import { withQuestions } from './ssh-questions';

type Ran = Omit<Exited, 'outcome'>;

const SSH_FAILED = 255;
/** While a person may be typing. Silence has its own timeout. */
const ASKING_MS = 30 * 60_000;
/** Git is run with ssh's prompts turned off. Before 8.4, ssh asks only where there is a display. */
const MAY_ASK = 'export SSH_ASKPASS_REQUIRE=force DISPLAY="${DISPLAY:-none}"; ';
/** Git's alias finds Git's own shell, on Windows too. The program may hold a secret, so it is not an argument. */
const ALIAS = String.raw`alias.lockkeeper-ssh=!f() { eval "$LOCKKEEPER_SSH \"\$@\""; }; f`;

export function shellQuote(word: string): string {
  return /^[\w/.~@+:=,-]+$/.test(word) ? word : `'${word.replaceAll("'", String.raw`'\''`)}'`;
}

export async function runOverSsh(
  network: Network,
  repository: Repository,
  server: Location,
  command: string,
  call: Call,
): Promise<Ran> {
  const { environment, isTrusted, root } = repository;
  const config = repository.config.filter(({ source }) => isTrusted || source === 'person');
  const program =
    environment.GIT_SSH_COMMAND ||
    valueOf(config, 'core.sshcommand') ||
    (environment.GIT_SSH && shellQuote(environment.GIT_SSH));
  if (!program) return runOnChannel(network, server, command, call);

  const options = optionsFor(program, environment.GIT_SSH_VARIANT ?? valueOf(config, 'ssh.variant'), server);
  const destination = server.user === undefined ? server.host : `${server.user}@${server.host}`;
  const { timeoutMs } = network.settings();
  const run = (variables: Environment, deadlineMs: number, signal: AbortSignal | undefined): Promise<ProgramResult> =>
    runGit(['-c', ALIAS, 'lockkeeper-ssh', ...options, destination, command], {
      environment: { ...environment, ...variables },
      repository: isTrusted ? root : undefined,
      deadlineMs,
      signal,
    });
  // On Windows the relay would be a batch file, which would run a server's prompt as commands.
  const prompter = call.interactive && process.platform !== 'win32' ? network.prompter : undefined;
  const result = await (prompter
    ? withQuestions(network, prompter, formatHost(server), call, (asking) =>
        run({ ...asking.environment, LOCKKEEPER_SSH: MAY_ASK + program }, ASKING_MS, asking.signal),
      )
    : run({ LOCKKEEPER_SSH: program }, timeoutMs, call.signal));
  if (result.outcome === 'late') throw timeoutError(formatHost(server), timeoutMs);
  const ran = exited(result);
  if (ran.status === SSH_FAILED) throw loginFailure(formatHost(server), ran.errors, undefined);
  return ran;
}

function optionsFor(program: string, setting: string | undefined, { port }: Location): string[] {
  const [, name = 'ssh'] = /^(?:"[^"]*?|'[^']*?|\S*?)(tortoiseplink|plink)(\.exe)?(["'\s]|$)/i.exec(program) ?? [];
  const variant = setting && setting !== 'auto' ? setting : name.toLowerCase();
  if (variant === 'simple') return [];
  const isPutty = /plink|putty/.test(variant);
  // Elsewhere ssh has no terminal, and asks only through us.
  const batch = process.platform === 'win32' ? ['-o', 'BatchMode=yes'] : [];
  return [...(isPutty ? ['-batch'] : batch), ...(port === undefined ? [] : [isPutty ? '-P' : '-p', String(port)])];
}

async function runOnChannel(network: Network, server: Location, command: string, call: Call): Promise<Ran> {
  const channel = await openSshChannel(server, { command }, network, call);
  const { timeoutMs } = network.settings();
  const ending = new Promise<Ran>((resolve, reject) => {
    let output = Buffer.alloc(0);
    channel.listen(
      (data) => {
        output = Buffer.concat([output, data]);
        if (output.length > limits.recordBytes)
          reject(protocolError(formatHost(server), 'sent far too long an answer'));
      },
      (end) => {
        if (end instanceof SessionEnd && end.status !== SSH_FAILED && (end.status !== undefined || output.length > 0))
          resolve({ status: end.status ?? 0, output: output.toString(), errors: end.stderr });
        else reject(end);
      },
    );
  });
  const timed = withDeadline(ending, timeoutMs, () => timeoutError(formatHost(server), timeoutMs));
  return cancellable(timed, call.signal).finally(() => channel.close());
}
