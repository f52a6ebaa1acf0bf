/** What a running Git was asked to do, from its command line. */
import { LOADER, type Process } from '../../machine/snapshot';

export interface GitCommand {
  /** What it may be. More than one where the system does not keep arguments apart. Empty if there is no telling. */
  readonly subcommands: readonly string[];
  /** The options before the subcommand, and the words after it. */
  readonly options: readonly string[];
  readonly operands: readonly string[];
}

/** A wrapper that takes Git's place renames it, as to `git.real` or, in Nix, `.git-wrapped`. */
export const GIT_PROGRAM = /^((git|scalar)(-[\w-]+)?|git[._]\w+|\.git-wrapped_*)$/i;
const TAKES_VALUE = [
  '-C',
  '-c',
  '--git-dir',
  '--work-tree',
  '--namespace',
  '--config-env',
  '--super-prefix',
  '--attr-source',
];

export const isGit = ({ name }: Process): boolean => GIT_PROGRAM.test(name);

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
  if (dashed) return { subcommands: [dashed], options: [], operands: rest };
  let end = 0;
  while (rest[end]?.startsWith('-')) end += TAKES_VALUE.includes(rest[end] ?? '') ? 2 : 1;
  const options = rest.slice(0, end);
  // A value with a space in it would pass for the subcommand.
  const isAmbiguous = splitsArguments && options.some((word) => !word.startsWith('-') || word.includes('='));
  return { subcommands: rest.slice(end, isAmbiguous ? undefined : end + 1), options, operands: rest.slice(end + 1) };
}

export function valuesOf(option: string, words: readonly string[]): string[] {
  return words.flatMap((word, index) =>
    word.startsWith(`${option}=`) ? word.slice(option.length + 1) : words[index - 1] === option ? word : [],
  );
}
