import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { outputOf } from '../checks/complaints';
import type { Meaning, Occasion, TypedCommand } from '../locks/needs';
import type { Habits } from '../locks/provider';
import { runGit } from '../machine/run-git';
import { kindsHeldBy } from './holder/abilities';
import { needsOf } from './needs';

/** Git takes these in the background, and they stop nothing else. */
const HOUSEKEEPING = ['gc', 'maintenance', 'commit-graph', 'pack-index'];
/** They work in no repository that is there. */
const STANDS_APART = /^(clone|help|init|version)$/;
const MOST_ALIASES = 5;

/** Git will not name a branch that is broken, so the file is read. A reftable's has only a marker. */
async function branchIn(gitDirectory: string | undefined): Promise<string | null | undefined> {
  const head = gitDirectory && (await readFile(join(gitDirectory, 'HEAD'), 'utf8').catch(() => undefined));
  return head && !head.includes('/.invalid') ? (/^ref: (\S+)/.exec(head)?.[1] ?? null) : undefined;
}

async function meaningOf(command: TypedCommand, occasion: Occasion, aliases = 0): Promise<Meaning> {
  const { subcommand, operands, folder } = command;
  const { environment, status } = occasion;
  const ask = async (...words: string[]): Promise<string | undefined> =>
    outputOf(await runGit(words, { environment, repository: folder }))?.trim();
  if (STANDS_APART.test(subcommand)) return { meetsLock: () => false };
  if (kindsHeldBy(subcommand)) {
    const branch = await branchIn(await ask('rev-parse', '--absolute-git-dir'));
    const needs = needsOf({ subcommand, operands, branch, status }, gitHabits.isShared);
    if (subcommand === 'push') return { ...needs, signsInTo: operands };
    if (subcommand !== 'fetch' && subcommand !== 'pull') return needs;
    const upstream = branch && (await ask('config', '--get', `branch.${branch.replace('refs/heads/', '')}.remote`));
    return { ...needs, signsInTo: [...operands, upstream || 'origin'] };
  }
  const [name, ...words] = (await ask('config', '--get', `alias.${subcommand}`))?.split(/\s+/) ?? [];
  if (name === undefined)
    return (await ask('--list-cmds=main,others'))?.split(/\s+/).includes(subcommand) === false ? 'typo' : 'script';
  if (!/^\w/.test(name) || aliases >= MOST_ALIASES) return 'script';
  return meaningOf({ ...command, subcommand: name, operands: [...words, ...operands] }, occasion, aliases + 1);
}

export const gitHabits = {
  programs: ['git'],
  failsAtOnce: true,
  explainsLogins: true,
  folderOptions: ['-C', '--work-tree'],
  valueOptions: ['-c', '--git-dir', '--namespace', '--config-env'],
  lockPath: /\.git\/.+\.lock$/,
  usualKind: 'index',
  isHousekeeping: ({ kind }) => HOUSEKEEPING.includes(kind),
  isPersonal: ({ kind, name }) => kind === 'config' && (name === 'global' || name === 'credentials'),
  isShared: ({ kind, name }): boolean => {
    if (kind === 'ref') return !/^([A-Z_-]+$|refs\/(bisect|worktree|rewritten)\/)/.test(name ?? '');
    if (kind === 'config') return !/^(worktree|sparse-checkout|submodules)$/.test(name ?? '');
    return kind !== 'index' && kind !== 'operation';
  },
  meaningOf,
} satisfies Habits;
