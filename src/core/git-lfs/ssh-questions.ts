/** Brings the questions of a person's own ssh command to them, since it has no terminal to ask on. */
import { cancellable, type Call } from '../support/cancellation';
import { LockkeeperError } from '../support/errors';
import type { Prompter } from '../support/prompter';
import { printable } from '../support/safe-text';
import { timeoutError, type Network } from '../transport/network';
import { startAskpass, type AskpassRequest } from '../transport/ssh/askpass';
import { Watchdog } from '../transport/watchdog';

/** What to run ssh with. The signal ends it. */
export interface Asking {
  readonly environment: Readonly<Record<string, string>>;
  readonly signal: AbortSignal;
}

const MAX_QUESTIONS = 24;

/** The time that the person takes to answer is no silence of the server's. */
export async function withQuestions<T>(
  network: Network,
  prompter: Prompter,
  server: string,
  call: Call,
  run: (asking: Asking) => Promise<T>,
): Promise<T> {
  const { timeoutMs } = network.settings();
  const stop = new AbortController();
  const signal = call.signal ? AbortSignal.any([call.signal, stop.signal]) : stop.signal;
  const watchdog = new Watchdog(timeoutMs, () => stop.abort(timeoutError(server, timeoutMs)));
  let questions = 0;
  const askpass = await startAskpass(async (request) => {
    if (request.kind === 'none') return void network.logger.info(printable(`ssh: ${request.prompt}`));
    watchdog.stop();
    const asked = ++questions > MAX_QUESTIONS ? Promise.resolve(undefined) : ask(prompter, server, request, signal);
    const answer = await cancellable(asked, signal).catch(() => undefined);
    // ssh goes first, or it would send an empty password.
    if (answer === undefined) stop.abort(unanswered(server, request));
    else if (!signal.aborted) watchdog.start();
    return answer;
  });
  try {
    watchdog.start();
    const result = await run({ environment: askpass.environment, signal });
    if (!call.signal?.aborted) stop.signal.throwIfAborted();
    return result;
  } finally {
    stop.abort();
    watchdog.stop();
    askpass.close();
  }
}

async function ask(
  prompter: Prompter,
  server: string,
  { prompt, kind }: AskpassRequest,
  signal: AbortSignal,
): Promise<string | undefined> {
  if (kind !== 'confirm' && !prompt.startsWith('The authenticity of host '))
    return prompter.ask({ message: `Signing in to SSH server ${server}: ${textOf(prompt)}`, secret: true }, signal);
  return (await prompter.confirm(`ssh asks, on the way to ${server}:`, textOf(prompt), 'Allow')) ? 'yes' : undefined;
}

function textOf(prompt: string): string {
  return printable(prompt.trim().replace(/\s+/g, ' '), 600);
}

function unanswered(server: string, { prompt }: AskpassRequest): LockkeeperError {
  return new LockkeeperError(
    'sign-in-required',
    `Reaching SSH server ${server} needs an answer to "${textOf(prompt)}". Sign in.`,
  );
}
