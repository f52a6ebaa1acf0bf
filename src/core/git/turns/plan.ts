/** What one Git command needs before it starts, and what may be done if it meets a lock all the same. It reads nothing. */
import { CREATES, flagsOf, kindsHeldBy, onlyReads } from '../holder/abilities';

/**
 * `tree`: one work tree's index and HEAD. `repository`: its settings, work trees, stash and packs. `remotes`: the
 * remote-tracking branches, apart so that a slow push delays only a fetch. Git's own timeouts cover single refs.
 */
export type Need = 'tree' | 'repository' | 'remotes';

export interface Plan {
  readonly needs: readonly Need[];
  /** Its input may come from a command that needs the same turn, so it is read to its end first. */
  readonly readsInput: boolean;
  /** Where it fails on a lock, it has done nothing. */
  readonly isAtomic: boolean;
}

const among = (names: string) => (name: string) => names.split(' ').includes(name);
const isOfRepository = among(
  'branch config worktree notes replace reflog refs gc maintenance repack prune pack-refs commit-graph multi-pack-index',
);
const isOfBoth = among('stash submodule sparse-checkout');
const isOfOneRef = among('tag update-ref fast-import receive-pack replay');
const isAtomic = among(
  'add stage commit tag config fetch checkout switch restore reset mv rm update-index update-ref write-tree',
);
const MAKES_BRANCH = /^(-[a-z]*[bBcCt]|--(track|orphan|create|force-create)\b)/;
const FROM_INPUT = /^(-\w*F-|--(file|pathspec-from-file)=-|--stdin|--index-info)$/;
/** Their value may be the next word. */
const HAS_VALUE = /^(--(file|blob|type|default|comment|value|sort|format|ref))$/;
/** They save what they learn in the index if it is free, whatever GIT_OPTIONAL_LOCKS says. */
export const REFRESHERS = ['diff', 'describe'];

/** Whether it only reads, in whatever order its options come. */
function isReadingForm(subcommand: string, operands: readonly string[]): boolean {
  const flags = flagsOf(operands);
  const isValue = (before = ''): boolean =>
    HAS_VALUE.test(before) || (subcommand === 'config' && /^-[ft]$/.test(before));
  const words = flags.filter((_, at) => !isValue(flags[at - 1]));
  const has = (pattern: RegExp): boolean => words.some((word) => pattern.test(word));
  const names = [...words.filter((word) => !word.startsWith('-')), ...operands.slice(flags.length + 1)];
  const [verb = ''] = names;
  switch (subcommand) {
    case 'config':
      if (has(/^--get/) || verb === 'get') return true;
      // What follows the key is its value, even with a dash.
      return (
        (names.length === 0 || (names.length === 1 && operands.at(-1) === verb)) &&
        !has(/^(-e|--(add|edit|unset|remove|rename|replace)|edit$)/)
      );
    case 'branch':
      if (has(/^(-[arv]*l$|--(show-current|format|list|(no-)?(contains|merged)|points-at))/)) return true;
      return names.length === 0 && !has(/^(-[a-z]*u|--(set|unset|edit))/);
    case 'symbolic-ref':
      return names.length < 2 && !has(/^(-d|--delete)$/);
    case 'apply':
      return !has(/^(--(index|cached|3way|intent-to-add)|-3|-N)$/) || (has(/^--check$/) && !has(/^--apply$/));
    case 'remote':
    case 'submodule':
    case 'notes':
      return /^(|show|list|get-url|status|summary)$/.test(verb);
    case 'bisect':
    case 'refs':
    case 'sparse-checkout':
      return /^(list|log|view|visualize|terms|verify|exists|check-rules)$/.test(verb);
    default:
      return false;
  }
}

/** Gives `undefined` for one that takes no lock of a repository. */
export function needsOf(
  subcommand: string,
  operands: readonly string[],
  isKnown: (name: string) => boolean,
): Need[] | undefined {
  const flags = flagsOf(operands);
  const has = (pattern: RegExp): boolean => flags.some((word) => pattern.test(word));
  if (
    isReader(subcommand) ||
    CREATES.includes(subcommand) ||
    onlyReads(subcommand, operands) ||
    isReadingForm(subcommand, operands) ||
    /^(-h|--help)$/.test(operands[0] ?? '')
  )
    return undefined;
  const names = flags.filter((word) => !word.startsWith('-'));
  if (isOfOneRef(subcommand)) return [];
  if (isOfRepository(subcommand)) return ['repository'];
  if (isOfBoth(subcommand)) return ['tree', 'repository'];
  if (subcommand === 'pull') return ['tree', 'repository', 'remotes'];
  if (/^(fetch|remote)$/.test(subcommand)) return ['repository', 'remotes'];
  if (subcommand === 'push') return has(/^(-[a-z]*u|--set-upstream)/) ? ['repository', 'remotes'] : ['remotes'];
  // A name that is neither a branch nor a file may be a remote's branch, which Git then sets up.
  const mayTrack =
    has(MAKES_BRANCH) || (names.length === 1 && flags.length === operands.length && !names.every(isKnown));
  return /^(checkout|switch)$/.test(subcommand) && mayTrack ? ['tree', 'repository'] : ['tree'];
}

/** `status`, `diff` and `describe` take the index only if it is free. */
export function isReader(subcommand: string): boolean {
  return kindsHeldBy(subcommand)?.length === 0 || /^(status|diff|describe|credential-store)$/.test(subcommand);
}

export function planOf(subcommand: string, operands: readonly string[], needs: readonly Need[]): Plan {
  const readsInput =
    operands.some(
      (word, at) =>
        FROM_INPUT.test(word) || (word === '-' && /^(-\w*F|--(file|pathspec-from-file))$/.test(operands[at - 1] ?? '')),
    ) ||
    (/^(am|apply)$/.test(subcommand) &&
      operands.every((word) => /^-(?!r$|-(abort|continue|skip|quit|resolved|retry|show))/.test(word)));
  const asks = operands.some((word) => /^(-p|--patch|-i|--interactive|--stdin)$/.test(word));
  // A second run would find it empty.
  const readsStream = operands.some((word) => /(^|=|^-\w+)\/(dev|proc)\//.test(word));
  const makesBranch = needs.includes('tree') && needs.includes('repository');
  // A command without a turn may be one half of a dialogue, as `update-ref --stdin` is.
  return {
    needs,
    readsInput: readsInput && needs.length > 0,
    isAtomic: isAtomic(subcommand) && !asks && !readsStream && !makesBranch,
  };
}

/** The Git commands in the script of a `!` alias. They go round our `git`, since Git puts its own first on their PATH. */
export function commandsIn(script: string): string[][] {
  return [...script.matchAll(/\bgit\s+([^;&|()\n]+)/g)].map(([, words = '']) =>
    words.replace(/["']/g, '').trim().split(/\s+/),
  );
}
