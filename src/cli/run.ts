import { version } from '../../package.json';
import { LockkeeperError, messageOf, withoutUrlPasswords } from '../core/doors/support';
import { indexOfFirstOperand, parseArguments, quoteArgument, UsageError } from './shell/arguments';
import { exitStatus, type Command } from './shell/command';
import { commands } from './commands';
import { helpFor, usageOf } from './help';
import { print, printJson, printToStandardError, startTranscript, warn } from './shell/output';
import { commonOptions, openContext, readSettings } from './settings';

/** Runs one command line, and gives its exit status. It never throws. */
export async function run(words: readonly string[]): Promise<number> {
  const nameAt = indexOfFirstOperand(words, commonOptions);
  const name = nameAt === undefined ? undefined : words[nameAt];
  const command = commands.find((candidate) => candidate.name === name);
  // It looks at the bare words, because the failure may be that they cannot be parsed.
  const options = words.includes('--') ? words.slice(0, words.indexOf('--')) : words;
  const transcript = options.some((word) => /^--json(=|$)/.test(word)) ? startTranscript() : undefined;
  try {
    if (name !== undefined && !command) throw new UsageError(`There is no command ${quoteArgument(name)}.`);
    const rest = words.filter((_word, index) => index !== nameAt);
    return await dispatch(command, rest, transcript);
  } catch (error) {
    reportFailure(error, command, transcript, options.includes('--verbose'));
    return error instanceof UsageError ? exitStatus.usage : exitStatus.failed;
  }
}

async function dispatch(command: Command | undefined, words: readonly string[], transcript?: object): Promise<number> {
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
    const status = await command.run(args, context);
    if (transcript && !command.emptyDocument) printJson({ ok: status === exitStatus.done, ...transcript, errors: [] });
    return status;
  } finally {
    // The result is already out, and a second JSON document must not follow it.
    await context.keeper.close().catch((error: unknown) => warn(messageOf(error)));
  }
}

function reportFailure(
  error: unknown,
  command: Command | undefined,
  transcript: object | undefined,
  verbose: boolean,
): void {
  const code = error instanceof UsageError ? 'usage' : error instanceof LockkeeperError ? error.code : 'internal';
  const message = withoutUrlPasswords(messageOf(error));
  const document = command && (command.emptyDocument ?? { ok: false, ...transcript });
  if (transcript) printJson({ ...document, errors: [{ location: null, code, message }] });
  warn(message);
  if (code === 'usage') printToStandardError([command ? `Usage: ${usageOf(command)}` : 'See "lockkeeper --help".']);
  if (code === 'internal' && error instanceof Error && verbose) error.stack?.split('\n').forEach(warn);
}
