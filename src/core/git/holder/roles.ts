/** What a child is to the Git that waits for it. A script that ends in `exec` keeps none of the arguments that would say. */
import { roleByArguments, type RoleOf } from '../../locks/activity';
import type { Process } from '../../machine/snapshot';
import { commandOf, isGit } from './command';

const HOOK_BETWEEN_UPDATES =
  /^its (post-(applypatch|checkout|commit|merge|receive|rewrite|update)|pre-(push|rebase|receive)) hook$/;

/** Git ignores Ctrl-C only while its editor runs. */
export function isEditor(child: Process, git: Process): boolean {
  return git.ignoresInterrupt === true || roleByArguments(child, git) === 'its editor';
}

/** Git does nothing but wait, or print, while this child runs. A filter is no such child: Git works beside it. */
export function keepsWaiting(child: Process, git: Process): boolean {
  const output = child.inside?.streams?.[1];
  return (
    / (hook|pager)$/.test(roleByArguments(child, git) ?? '') || (!!output && !!git.inside?.streams?.includes(output))
  );
}

/** With refs locked, Git runs only its reference-transaction hook, which is not given Git's own input. */
export function runsBetweenRefUpdates(child: Process, git: Process): boolean {
  const input = child.inside?.streams?.[0];
  return (
    HOOK_BETWEEN_UPDATES.test(roleByArguments(child, git) ?? '') ||
    (!!input && input !== '/dev/null' && input === git.inside?.streams?.[0])
  );
}

/** Whether it may be the reference-transaction hook, which reads a pipe of its own, and writes among Git's messages. */
export function mayBeRefHook(child: Process, git: Process): boolean {
  const role = roleByArguments(child, git);
  if (role) return role === 'its reference-transaction hook';
  const [input, output, error] = child.inside?.streams ?? [];
  return !input || (input.startsWith('pipe:') && input !== git.inside?.streams?.[0] && output === error);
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
