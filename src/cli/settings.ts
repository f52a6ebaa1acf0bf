import { silentLogger } from '../core/doors/support';
import { Lockkeeper } from '../core/lockkeeper';
import { millisecondsOf, quoteArgument, UsageError } from './shell/arguments';
import type { Arguments, Command, Context, Options } from './shell/command';
import { warn } from './shell/output';
import { terminalPrompter } from './terminal';

const SSH_CHOICES = ['auto', 'builtin', 'openssh'] as const;
const DEFAULT_TIMEOUT_SECONDS = 20;

export const commonOptions: Options = {
  json: { help: 'Print one JSON document, on failure too' },
  timeout: {
    value: 'SECONDS',
    help: `Give up on a silent or dripping server after this long (default ${DEFAULT_TIMEOUT_SECONDS})`,
  },
  ssh: { value: SSH_CHOICES.join('|'), help: 'The SSH client to use (default auto)' },
  verbose: { help: 'Log each step to standard error' },
  help: { short: 'h', help: 'Show this help' },
  version: { help: 'Show the version' },
};

export interface Settings {
  readonly timeoutMs: number;
  readonly ssh: (typeof SSH_CHOICES)[number];
  readonly verbose: boolean;
}

export function readSettings(args: Arguments): Settings {
  const timeoutMs = millisecondsOf(args, 'timeout') ?? DEFAULT_TIMEOUT_SECONDS * 1000;
  if (timeoutMs === 0) throw new UsageError('--timeout must be more than 0 seconds.');
  const choice = args.text('ssh') ?? 'auto';
  const ssh = SSH_CHOICES.find((candidate) => candidate === choice);
  if (!ssh) throw new UsageError(`--ssh is one of ${SSH_CHOICES.join(', ')}, not ${quoteArgument(choice)}.`);
  return { timeoutMs, ssh, verbose: args.has('verbose') };
}

/** The one place where the command line sets up the core. */
export function openContext(settings: Settings, { trustsRepository = false }: Command): Context {
  const prompter = terminalPrompter();
  const logger = settings.verbose ? { debug: warn, info: warn, warn } : { ...silentLogger, warn };
  return {
    keeper: new Lockkeeper({
      logger,
      prompter,
      network: () => ({ timeoutMs: settings.timeoutMs, ssh: settings.ssh }),
      // With no terminal, someone may still be answering a keychain's dialog.
      storePatienceMs: Math.max(settings.timeoutMs, DEFAULT_TIMEOUT_SECONDS * 1000),
      isTrusted: () => trustsRepository,
      blocking: true,
    }),
    prompter,
    interactive: prompter !== undefined,
  };
}
