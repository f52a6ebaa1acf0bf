/** What a line that was typed into a shell asks of version control. This module is pure. */
import type { Lock, Systems } from '../../core/doors/locks';
import { commandsOf, enter, type ShellCommand } from './shell-syntax';

export interface Invocation {
  readonly system: string;
  readonly subcommand: string;
  readonly folder: string;
}

const CHANGES_FOLDER = /^(-C|-R|--cwd|--repository|--work-tree)$/;
const TAKES_VALUE = /^(-c|--config|--git-dir|--namespace|--config-env)$/;
/** These wait for no lock, though a pager may keep them running. */
const ONLY_READS =
  /^(|log|diff|show|status|st|grep|blame|annotate|help|version|cat|cat-file|ls-\w+|rev-\w+|show-ref|merge-base|check-\w+|describe|shortlog|clone|init|serve|root)$/;

function invocationOf({ providers }: Systems, command: ShellCommand): Invocation | undefined {
  const name = command.program.replace(/^.*[\\/]|\.(exe|bat|cmd)$/gi, '').toLowerCase();
  const provider = providers.find(({ habits }) => habits.programs.includes(name));
  if (!provider) return undefined;
  const words = [...command.words];
  let { folder } = command;
  while (words[0]?.startsWith('-')) {
    const [option = '', joined] = (words.shift() ?? '').split(/=(.*)/s);
    if (CHANGES_FOLDER.test(option)) folder = enter(folder, joined ?? words.shift() ?? '');
    else if (TAKES_VALUE.test(option) && joined === undefined) words.shift();
  }
  const [subcommand = ''] = words;
  const mayWrite = provider.habits.alwaysWrites || !ONLY_READS.test(subcommand);
  return mayWrite && folder !== undefined ? { system: provider.system, subcommand, folder } : undefined;
}

/** The commands of the line that may need a lock. Which of them fails or waits cannot be told. */
export function invocationsOf(systems: Systems, line: string, start: string): Invocation[] {
  return commandsOf(line, start).flatMap((command) => invocationOf(systems, command) ?? []);
}

/** From 129 to 192 are Git's wrong usage, and the ends by a signal such as Ctrl-C. */
export function isFailure(exitCode: number | undefined): boolean {
  return exitCode !== undefined && exitCode !== 0 && (exitCode <= 128 || exitCode > 192);
}

/** Whether a lock that was listed for the command's folder can be in its way. `trees` have that folder in them. */
export function mayStop(
  systems: Systems,
  lock: Lock,
  { system, subcommand }: Invocation,
  trees: readonly string[],
): boolean {
  if (lock.system !== system && lock.system !== systems.providerOf(system).habits.storedIn) return false;
  return systems.providerOf(lock.system).habits.mayStop?.(lock, subcommand, trees.includes(lock.root)) ?? true;
}
