/** What a line that was typed into a shell asks of version control. This module is pure. */
import { homedir } from 'node:os';
import { resolve } from 'node:path';
import type { Lock, Systems } from '../../core/doors/locks';

export interface Invocation {
  readonly system: string;
  readonly subcommand: string;
  readonly folder: string;
}

const PREFIX = /^(\w+=.*|sudo|env|time|command|nice|nohup|exec)$/s;
const CHANGES_FOLDER = /^(-C|-R|--cwd|--repository|--work-tree)$/;
const TAKES_VALUE = /^(-c|--config|--git-dir|--namespace|--config-env)$/;
/** These wait for no lock, though a pager may keep them running. */
const ONLY_READS =
  /^(|log|diff|show|status|st|grep|blame|annotate|help|version|cat|cat-file|ls-\w+|rev-\w+|show-ref|merge-base|check-\w+|describe|shortlog|clone|init|serve|root)$/;
/** A backslash escapes only a space, because in Windows' shells it parts folders. */
const TOKEN = /(?:"[^"]*"|'[^']*'|\\ |[^\s;&|()])+|[;&|()\n]/g;

function commandsOf(line: string): string[][] {
  const commands: string[][] = [[]];
  for (const [token] of line.matchAll(TOKEN)) {
    if (/^[;&|()\n]$/.test(token)) commands.push([]);
    else commands.at(-1)?.push(token.replace(/"([^"]*)"|'([^']*)'|\\( )/g, '$1$2$3'));
  }
  return commands;
}

const enter = (folder: string, path: string): string => resolve(folder, path.replace(/^~(?=$|[\\/])/, homedir));

/** The first command of the line that may need a lock. */
export function invocationOf({ providers }: Systems, line: string, start: string): Invocation | undefined {
  let current = start;
  for (const command of commandsOf(line)) {
    const at = command.findIndex((word) => !PREFIX.test(word));
    const [program = '', ...words] = command.slice(Math.max(at, 0));
    if (program === 'cd') current = enter(current, words[0] ?? '~');
    const name = program.replace(/^.*[\\/]|\.(exe|bat|cmd)$/gi, '').toLowerCase();
    const provider = providers.find(({ habits }) => habits.programs.includes(name));
    if (!provider) continue;
    let folder = current;
    while (words[0]?.startsWith('-')) {
      const [option = '', joined] = (words.shift() ?? '').split(/=(.*)/s);
      if (CHANGES_FOLDER.test(option)) folder = enter(folder, joined ?? words.shift() ?? '');
      else if (TAKES_VALUE.test(option) && joined === undefined) words.shift();
    }
    const [subcommand = ''] = words;
    if (provider.habits.alwaysWrites || !ONLY_READS.test(subcommand))
      return { system: provider.system, subcommand, folder };
  }
  return undefined;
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
