import * as vscode from 'vscode';
import { LockkeeperError } from '../../core/errors';
import { describeHolder } from '../../core/locks/describe';
import type { Lock } from '../../core/locks/lock';
import { displayUrl } from '../../core/transport/location';
import type { Context } from '../context';
import { livenessIcon } from '../views/appearance';
import type { TreeNode } from '../views/nodes';
import { capitalised, lockName, recordFault, statusOf } from '../wording';
import type { Target } from './command';

const { l10n } = vscode;

/** An argument is a row of a view, a path or URL, or a `Uri`. */
export function subjectOf(argument: unknown): Pick<TreeNode, 'lock' | 'problem' | 'location'> {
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

export function lockTarget(placeholder: () => string): Target<Lock> {
  return {
    placeholder,
    async candidates({ consent, keeper, model, monitor }, argument) {
      const { lock, location } = subjectOf(argument);
      if (lock) return [lock];
      if (location === undefined) {
        // A lock that was taken a moment ago has not been shown yet.
        if (model.entries.length === 0 && !model.scanning) await monitor.refresh();
        return monitor.snapshot.locks;
      }
      await consent.require(location);
      const {
        locks,
        errors: [problem],
      } = await keeper.locksAt(location, { interactive: true, mayContact: consent.mayContact });
      if (locks.length === 0 && problem) throw new LockkeeperError(problem.code, problem.message);
      return locks;
    },
    describe: (lock) => ({
      label: capitalised(lockName(lock)),
      description: `${statusOf(lock)} · ${recordFault(lock) ?? describeHolder(lock.holder)}`,
      detail: displayUrl(lock.root),
      iconPath: livenessIcon(lock),
    }),
    none: (context) => noneFound(context, l10n.t('No locks are held.')),
  };
}
