import * as vscode from 'vscode';
import { displayUrl, lastSegment } from '../../core/doors/locations';
import type { Lock } from '../../core/doors/locks';
import { LockkeeperError } from '../../core/doors/support';
import type { Choice, Target } from '../commands/command';
import type { Context } from '../state/context';
import { capitalised, labelOf, holderText, lockName, statusOf } from '../ui/wording';
import { livenessIcon } from './appearance';
import { shortAge } from './lock-text';
import type { TreeNode } from './rows';

const { l10n } = vscode;

/** An argument is a row of a view, a path or URL, or a `Uri`. */
export function subjectOf(argument: unknown): Pick<TreeNode, 'lock' | 'locks' | 'problem' | 'location'> {
  if (typeof argument === 'string') return { location: argument };
  if (argument instanceof vscode.Uri)
    return { location: argument.scheme === 'file' ? argument.fsPath : argument.toString() };
  return typeof argument === 'object' && argument !== null ? argument : {};
}

/** Says that nothing was found, without claiming it of places that have not been read. */
export function noneFound({ model }: Context, certain: string): string {
  if (model.problems.length > 0)
    return l10n.t('None was found, but some places could not be read. See the Locks view.');
  return model.scanning ? l10n.t('Still looking for locks. Try again in a moment.') : certain;
}

export function describePlace(location: string): Choice {
  return { label: lastSegment(location), description: displayUrl(location) };
}

/** The place that the row or argument names, else any of `all`. */
export function placeTarget(
  all: (context: Context) => readonly string[],
  placeholder: string,
  none: Target<string>['none'],
): Target<string> {
  return {
    candidates(context, argument) {
      const { problem, location = problem?.location } = subjectOf(argument);
      return location === undefined ? [...new Set(all(context))] : [location];
    },
    describe: describePlace,
    placeholder,
    none,
  };
}

/** What a restore replaced. It has a `.bzr`, but is no place to work in. */
export const isRetired = (url: string): boolean => lastSegment(url).startsWith('.bzr.retired.');

/** The trees, branches and repositories of some systems, at or below the watched locations. */
export function sitesOf({ monitor }: Context, isWanted: (system: string) => boolean): string[] {
  const sites = monitor.snapshot.sites.filter(
    ({ direct, system, url }) => direct && isWanted(system) && !isRetired(url),
  );
  return sites.map(({ url }) => url).sort();
}

/** A lock that will never go by itself is the likeliest to be wanted. */
function deadFirst(locks: readonly Lock[]): Lock[] {
  const rank = { dead: 0, unknown: 1, alive: 2 };
  return [...locks].sort((left, right) => rank[left.liveness] - rank[right.liveness]);
}

/** The locks at a place that a person named. It is empty only if all could be read. */
export async function locksAt({ consent, keeper }: Context, location: string): Promise<readonly Lock[]> {
  await consent.require(location);
  const { locks, errors } = await keeper.locksAt(location, { interactive: true, mayContact: consent.mayContact });
  const [problem] = errors;
  if (locks.length === 0 && problem) throw new LockkeeperError(problem.code, problem.message);
  return locks;
}

export function lockTarget(placeholder: string): Target<Lock> {
  return {
    placeholder,
    async candidates(context, argument) {
      const { model, monitor } = context;
      const { lock, location } = subjectOf(argument);
      if (lock) return [lock];
      if (location === undefined) {
        // A lock that was taken a moment ago has not been shown yet.
        if (model.entries.length === 0 && !model.scanning) await monitor.refresh();
        return deadFirst(monitor.snapshot.locks);
      }
      return deadFirst(await locksAt(context, location));
    },
    describe: (lock) => ({
      label: capitalised(lockName(lock)),
      description: `${statusOf(lock)} · ${shortAge(lock.holder)} · ${holderText(lock)}`,
      detail: `${labelOf(lock)} · ${capitalised(lock.system)} · ${displayUrl(lock.root)}`,
      iconPath: livenessIcon(lock),
    }),
    none: (context) => noneFound(context, l10n.t('No locks are held.')),
  };
}
