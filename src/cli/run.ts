import { version } from '../../package.json';
import { LockkeeperError, messageOf, withoutUrlPasswords } from '../core/doors/support';
import { indexOfFirstOperand, parseArguments, quoteArgument, UsageError } from './shell/arguments';
import { exitStatus, type Command } from './shell/command';
import { commands } from './commands';
import { helpFor, usageOf } from './help';
import { print, printJson, printToStandardError, warn } from './shell/output';
import { commonOptions, openContext, readSettings } from './settings';

/** Runs one command line, and gives its exit status. It never throws. */
export async function run(words: readonly string[]): Promise<number> {
  const nameAt = indexOfFirstOperand(words, commonOptions);
  const name = nameAt === undefined ? undefined : words[nameAt];
  const command = commands.find((candidate) => candidate.name === name);
  try {
    if (name !== undefined && !command) throw new UsageError(`There is no command ${quoteArgument(name)}.`);
    return await dispatch(
      command,
      words.filter((_word, index) => index !== nameAt),
    );
  } catch (error) {
    reportFailure(error, command, words.includes('--') ? words.slice(0, words.indexOf('--')) : words);
    return error instanceof UsageError ? exitStatus.usage : exitStatus.failed;
  }
}

async function dispatch(command: Command | undefined, words: readonly string[]): Promise<number> {
  const args = parseArguments(words, { ...commonOptions, ...command?.options });
  if (args.has('help') || args.has('version')) {
    const lines = args.has('help') ? helpFor(command) : [`lockkeeper ${version}`];
    if (args.has('json')) printJson(args.has('help') ? { help: lines.join('\n') } : { version });
    else print(lines);
    return exitStatus.done;
  }
  if (!command) throw new UsageError(`Name a command: ${commands.map(({ name }) => name).join(', ')}.`);
  const context = openContext(readSettings(args), command);
  try {
    return await command.run(args, context);
  } finally {
    // The result is already out, and a second JSON document must not follow it.
    await context.keeper.close().catch((error: unknown) => warn(messageOf(error)));
  }
}

/** It looks at the bare words, because the failure may be that they cannot be parsed. */
function reportFailure(error: unknown, command: Command | undefined, words: readonly string[]): void {
  const code = error instanceof UsageError ? 'usage' : error instanceof LockkeeperError ? error.code : 'internal';
  const message = withoutUrlPasswords(messageOf(error));
  if (words.some((word) => /^--json(=|$)/.test(word))) {
    printJson({ ...command?.emptyDocument, errors: [{ location: null, code, message }] });
  }
  warn(message);
  if (code === 'usage') printToStandardError([command ? `Usage: ${usageOf(command)}` : 'See "lockkeeper --help".']);
  if (code === 'internal' && error instanceof Error && words.includes('--verbose'))
    error.stack?.split('\n').forEach(warn);
}
