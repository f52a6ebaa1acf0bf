/** What a child is to the Git that waits for it. A script that ends in `exec` keeps none of the arguments that would say. */
import { roleByArguments, type RoleOf } from '../../locks/activity';
import type { Process } from '../../machine/snapshot';
import { commandOf, isGit } from './command';

/** Git ignores Ctrl-C only while its editor runs. */
export function isEditor(child: Process, git: Process): boolean {
  return git.ignoresInterrupt === true || roleByArguments(child, git) === 'its editor';
}

export const roleInGit: RoleOf = (child, git) => {
  const byArguments = roleByArguments(child, git);
  if (byArguments) return byArguments;
  if (isGit(git) && git.ignoresInterrupt) return 'its editor';
  if (isGit(child)) return commandOf(child).subcommands[0] === 'lfs' ? 'its filter' : 'another Git';
  const [given, own] = [child.inside?.streams, git.inside?.streams];
  if (!given || !own) return undefined;
  const [input, output, error] = given.map((stream) => stream.startsWith('pipe:') && !own.includes(stream));
  if (input && output) {
    if (/^(fetch|push|clone|pull)$/.test(commandOf(git).subcommands[0] ?? '') && !error)
      return 'its server or a filter';
    return error ? 'its signing program' : 'its filter';
  }
  // A hook's output joins Git's messages.
  return given[1] === given[2] && (input || given[0] === '/dev/null') ? 'its hook' : undefined;
};
