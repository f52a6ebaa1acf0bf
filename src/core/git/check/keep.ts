/** Gives a name to a commit that a command would leave without one. */
import { NOTHING, saying, type Remedy } from '../../checks/obstacles';

/** A branch stays a branch, and a tag a tag. */
export function keptName(name: string, id: string): string {
  const [, space = 'kept', rest = ''] = /^refs\/(?:(heads|tags)\/)?(.*)$/s.exec(name) ?? [];
  return `refs/${space}/kept-${rest.replace(/\W+/g, '-').slice(0, 60)}-${id.slice(0, 7)}`.replace(/-+/g, '-');
}

/**
 * @param what Starts a sentence, such as "The old tip of main".
 * @param source What the command names. `HEAD` also takes in commits that are made after the check.
 */
export function keepAsBranch(what: string, label: string, id: string | undefined, source = id?.slice(0, 12)): Remedy {
  if (id === undefined || source === undefined) return NOTHING;
  const name = keptName(`refs/heads/${label}`, id);
  return saying(`${what} is kept as the branch ${name.slice('refs/heads/'.length)}.`, [
    'git',
    'update-ref',
    name,
    source,
  ]);
}

export const keepHead = (id: string | undefined): Remedy =>
  keepAsBranch('The commit that HEAD is at', 'HEAD', id, 'HEAD');
