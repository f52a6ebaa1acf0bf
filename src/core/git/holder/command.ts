/** What a running Git was asked to do, from its command line. */
import { LOADER, type Process } from '../../machine/snapshot';

export interface GitCommand {
  /** What it may be. More than one where the system does not keep arguments apart. Empty if there is no telling. */
  readonly subcommands: readonly string[];
  /** The options before the subcommand, and the words after it. */
  readonly options: readonly string[];
  readonly operands: readonly string[];
}

/** A wrapper that takes Git's place renames it, as to `git.real`, `real-git` or, in Nix, `.git-wrapped`. */
export const GIT_PROGRAM = /^((git|scalar)(-[\w-]+)?|git[._]\w+|\w+[._-]git|\.git-wrapped_*)$/i;
/** Git sets these for what it starts, and nothing else does. */
export const HANDED_ON = ['GIT_PREFIX', 'GIT_INDEX_FILE'];
export const MOST_WORDS_IN_A_PATH = 10;
/** Starts the name of the folder that has the `git` by which commands take turns. */
export const SHIM_FOLDER = 'lockkeeper-git-';
export const TAKES_VALUE = [
  '-C',
  '-c',
  '--git-dir',
  '--work-tree',
  '--namespace',
  '--config-env',
  '--super-prefix',
  '--attr-source',
];

/** Our own `git` has Git's name and a writer's arguments, but only waits: for its turn, and then for the real Git. */
export function isGit({ name, program = '', commandLine = [] }: Process): boolean {
  const words = [program, ...commandLine.slice(0, 4)];
  const isShim = words.some((word) => word.includes(SHIM_FOLDER) && /[\\/]git(\.exe)?$/.test(word));
  return GIT_PROGRAM.test(name) && !isShim;
}

/** Whether this process gave a child what only Git gives. One that merely adopted an orphan is in another group. */
export function actsAsGit(
  { pid, group, contained, inside, commandLine }: Process,
  children: readonly Process[],
): boolean {
  const own = inside?.variables;
  if (!own || (contained?.pid ?? pid) === 1) return false;
  // An editor that has outlived its Git has the variable too, but not the word.
  if (own.GIT_INDEX_FILE?.endsWith('.lock') && commandLine?.includes('commit')) return true;
  return children.some(({ inside: child, group: childGroup }) => {
    const { GIT_PREFIX: prefix, GIT_INDEX_FILE: index } = child?.variables ?? {};
    const isGiven =
      (prefix !== undefined && own.GIT_PREFIX === undefined) ||
      (index?.endsWith('.lock') && index !== own.GIT_INDEX_FILE);
    return isGiven && childGroup === group;
  });
}

export function commandOf({ commandLine, name }: Process, splitsArguments = false): GitCommand {
  const words = commandLine ?? [];
  // A script's interpreter comes before it, and so does a loader with its options.
  const at = Math.max(
    0,
    LOADER.test(words[0] ?? '')
      ? words.findIndex((word) => word.endsWith(`/${name}`))
      : words.slice(0, 2).findIndex((word) => /(^|[\\/])git[^\\/]*$/i.test(word)),
  );
  const dashed = /(?:^|[\\/])git-([\w-]+)(\.exe)?$/i.exec(words[at] ?? name)?.[1];
  const rest = words.slice(at + 1);
  return dashed ? { subcommands: [dashed], options: [], operands: rest } : parseWords(rest, splitsArguments);
}

/** From the words after `git`. */
export function parseWords(rest: readonly string[], splitsArguments = false): GitCommand {
  let end = 0;
  while (rest[end]?.startsWith('-')) end += TAKES_VALUE.includes(rest[end] ?? '') ? 2 : 1;
  const options = rest.slice(0, end);
  // A value with a space in it would pass for the subcommand.
  const isAmbiguous = splitsArguments && options.some((word) => !word.startsWith('-') || word.includes('='));
  return { subcommands: rest.slice(end, isAmbiguous ? undefined : end + 1), options, operands: rest.slice(end + 1) };
}

/** @param splitsArguments A value may then go on into the next words, so every reading is given. */
export function valuesOf(option: string, words: readonly string[], splitsArguments = false): string[] {
  return words.flatMap((word, index) => {
    const value = word.startsWith(`${option}=`) ? word.slice(option.length + 1) : words[index - 1] === option && word;
    if (value === false) return [];
    const following = splitsArguments ? words.slice(index + 1, index + MOST_WORDS_IN_A_PATH) : [];
    return [value, ...following.map((_, last) => [value, ...following.slice(0, last + 1)].join(' '))];
  });
}
