/** What a line that was typed into a shell asks of version control. This module is pure. */
import type { TypedCommand } from '../locks/needs';
import type { Systems } from '../locks/scanner';
import { commandsOf, enter, type ShellCommand } from './shell-syntax';

export interface Invocation extends TypedCommand {
  /** Absent for any other program, script or alias, which may run version control unseen. */
  readonly system?: string;
}

/** A shell gives these for a program that it could not find or start. */
const NEVER_RAN = [126, 127];
/** Words of the shell's own, and programs that only print. */
const IDLE = /^(fi|done|esac|\}|echo|printf|true|clear|export)$/;

function invocationOf({ providers }: Systems, command: ShellCommand): Invocation | undefined {
  const program = command.program.replace(/^.*[\\/]|\.(exe|bat|cmd)$/gi, '').toLowerCase();
  const provider = providers.find(({ habits }) => habits.programs.includes(program));
  let { folder } = command;
  if (!provider)
    return folder === undefined || IDLE.test(program) ? undefined : { program, subcommand: '', operands: [], folder };
  const { folderOptions, valueOptions } = provider.habits;
  const words = [...command.words];
  while (words[0]?.startsWith('-')) {
    const [option = '', joined] = (words.shift() ?? '').split(/=(.*)/s);
    if (folderOptions?.includes(option)) folder = enter(folder, joined ?? words.shift() ?? '');
    else if (valueOptions?.includes(option) && joined === undefined) words.shift();
  }
  const [subcommand, ...operands] = words;
  if (subcommand === undefined || folder === undefined || operands.includes('--help')) return undefined;
  return { system: provider.system, program, subcommand, operands, folder };
}

/** The commands of the line that something may stop. Which of them fails or waits cannot be told. */
export function invocationsOf(systems: Systems, line: string, start: string): Invocation[] {
  return commandsOf(line, start).flatMap((command) => invocationOf(systems, command) ?? []);
}

/** From 129 to 192 are the ends by a signal such as Ctrl-C, and some programs' wrong usage. */
export function isFailure(exitCode: number | undefined): exitCode is number {
  return !!exitCode && !NEVER_RAN.includes(exitCode) && (exitCode <= 128 || exitCode > 192);
}
