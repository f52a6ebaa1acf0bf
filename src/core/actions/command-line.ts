/** What a line that was typed into a shell asks of version control. This module is pure. */
import type { Lock } from '../locks/lock';
import type { Systems } from '../locks/scanner';
import { commandsOf, enter, type ShellCommand } from './shell-syntax';

export interface Invocation {
  readonly system: string;
  readonly subcommand: string;
  readonly folder: string;
}

function invocationOf({ providers }: Systems, command: ShellCommand): Invocation | undefined {
  const name = command.program.replace(/^.*[\\/]|\.(exe|bat|cmd)$/gi, '').toLowerCase();
  const provider = providers.find(({ habits }) => habits.programs.includes(name));
  if (!provider) return undefined;
  const { folderOptions, valueOptions, onlyReads } = provider.habits;
  const words = [...command.words];
  let { folder } = command;
  while (words[0]?.startsWith('-')) {
    const [option = '', joined] = (words.shift() ?? '').split(/=(.*)/s);
    if (folderOptions?.includes(option)) folder = enter(folder, joined ?? words.shift() ?? '');
    else if (valueOptions?.includes(option) && joined === undefined) words.shift();
  }
  const [subcommand = ''] = words;
  const mayWrite = !onlyReads?.test(subcommand);
  return mayWrite && folder !== undefined ? { system: provider.system, subcommand, folder } : undefined;
}

/** The commands of the line that may need a lock. Which of them fails or waits cannot be told. */
export function invocationsOf(systems: Systems, line: string, start: string): Invocation[] {
  return commandsOf(line, start).flatMap((command) => invocationOf(systems, command) ?? []);
}

/** From 129 to 192 are the ends by a signal such as Ctrl-C, and some programs' wrong usage. */
export function isFailure(exitCode: number | undefined): boolean {
  return exitCode !== undefined && exitCode !== 0 && (exitCode <= 128 || exitCode > 192);
}

/** Whether a lock that was listed for the command's folder can be in its way. */
export function mayStop(systems: Systems, lock: Lock, { system, subcommand }: Invocation, isOwnTree: boolean): boolean {
  if (lock.system !== system && lock.system !== systems.providerOf(system).habits.storedIn) return false;
  return systems.providerOf(lock.system).habits.mayStop?.(lock, subcommand, isOwnTree) ?? true;
}
