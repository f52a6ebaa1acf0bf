/** What a line that was typed into a shell asks of version control. This module is pure. */
import { homedir } from 'node:os';
import { resolve } from 'node:path';
import type { Lock } from '../../core/doors/locks';
import { isHousekeeping, isShared } from './relevance';

export interface Invocation {
  readonly system: string;
  readonly subcommand: string;
  readonly folder: string;
}

const SYSTEMS = new Map([
  ['git', 'git'],
  ['hg', 'mercurial'],
  ['chg', 'mercurial'],
  ['brz', 'bazaar'],
  ['bzr', 'bazaar'],
  ['jj', 'jujutsu'],
]);
const PREFIX = /^(\w+=.*|sudo|env|time|command|nice|nohup|exec)$/s;
const CHANGES_FOLDER = /^(-C|-R|--cwd|--repository|--work-tree)$/;
const TAKES_VALUE = /^(-c|--config|--git-dir|--namespace|--config-env)$/;
/** These wait for no lock, though a pager may keep them running. Any command of jj may first record the tree. */
const ONLY_READS =
  /^(|log|diff|show|status|st|grep|blame|annotate|help|version|cat|cat-file|ls-\w+|rev-\w+|show-ref|merge-base|check-\w+|describe|shortlog|clone|init|serve|root)$/;
const KEEPS_HOUSE = /^(gc|maintenance|repack|commit-graph|multi-pack-index)$/;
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
export function invocationOf(line: string, start: string): Invocation | undefined {
  let current = start;
  for (const command of commandsOf(line)) {
    const at = command.findIndex((word) => !PREFIX.test(word));
    const [program = '', ...words] = command.slice(Math.max(at, 0));
    if (program === 'cd') current = enter(current, words[0] ?? '~');
    const system = SYSTEMS.get(program.replace(/^.*[\\/]|\.(exe|bat|cmd)$/gi, '').toLowerCase());
    if (!system) continue;
    let folder = current;
    while (words[0]?.startsWith('-')) {
      const [option = '', joined] = (words.shift() ?? '').split(/=(.*)/s);
      if (CHANGES_FOLDER.test(option)) folder = enter(folder, joined ?? words.shift() ?? '');
      else if (TAKES_VALUE.test(option) && joined === undefined) words.shift();
    }
    const [subcommand = ''] = words;
    if (system === 'jujutsu' || !ONLY_READS.test(subcommand)) return { system, subcommand, folder };
  }
  return undefined;
}

/** From 129 to 192 are Git's wrong usage, and the ends by a signal such as Ctrl-C. */
export function isFailure(exitCode: number | undefined): boolean {
  return exitCode !== undefined && exitCode !== 0 && (exitCode <= 128 || exitCode > 192);
}

/** Whether a lock that was listed for the command's folder can be in its way. `trees` have that folder in them. */
export function mayStop(lock: Lock, { system, subcommand }: Invocation, trees: readonly string[]): boolean {
  // jj keeps its commits in Git's store.
  if (lock.system !== system && !(system === 'jujutsu' && lock.system === 'git')) return false;
  if (lock.system !== 'git') return true;
  if (isHousekeeping(lock)) return KEEPS_HOUSE.test(subcommand);
  if (lock.kind === 'config' && /^(global|credentials)$/.test(lock.name ?? '')) return subcommand === 'config';
  return isShared(lock) || trees.includes(lock.root);
}
