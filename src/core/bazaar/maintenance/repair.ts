/** Repair's part under the repository's lock. */
import { describeHolder } from '../../locks/describe';
import { LockkeeperError } from '../../support/errors';
import { displayUrl } from '../../support/location';
import { mapBounded } from '../../support/work-queue';
import type { LockDirectory } from '../lock-directory';
import type { Changes } from './changes';
import type { Checked } from './check';
import { inertLine } from '../../support/safe-text';
import type { Mend } from './mend';
import type { Outcome } from './report';
import type { Subjects } from './subject';

export function repairSteps({ mends }: Pick<Checked, 'mends'>): string[] {
  return mends.map(({ step }) => inertLine(step));
}

export const precedesLocks = ({ changes }: Mend): boolean => changes.some(({ kind }) => kind === 'make-lock-folder');

export function repairObstacles({ report, unread }: Checked): string[] {
  const lasting = report.findings.filter(({ severity, repairable }) => severity === 'error' && !repairable);
  return [...new Set([...lasting, ...unread])].map(({ message }) => message);
}

/**
 * @param locks The repository's, and then those that the mends name. The caller holds them.
 * @param earlier The mends that `changes` made before the locks were taken.
 */
export async function applyMends(
  checked: Checked,
  subjects: Subjects,
  locks: readonly [LockDirectory, ...LockDirectory[]],
  changes: Changes,
  earlier: readonly Mend[],
): Promise<Omit<Outcome, 'report'>> {
  await requireNoCommitUnderWay(checked, subjects, new Set(locks.map(({ url }) => url)));
  subjects.options.onProgress?.('Repairing');
  await changes.makeAll(checked.mends);
  const [savedIn, ...others] = changes.keptIn;
  const done = repairSteps({ mends: [...earlier, ...checked.mends] }).map((step) => `Done: ${step}`);
  return {
    done: [...done, ...others.map((url) => `More of what was replaced is kept in ${displayUrl(url)}.`)],
    savedIn,
  };
}

/**
 * A commit puts its pack in packs/ before it asks for the repository's lock. If we listed that pack and the commit then
 * combined it with others, Breezy would retire it and leave our entry in the list.
 */
async function requireNoCommitUnderWay(
  { examination, controls }: Checked,
  subjects: Subjects,
  ours: ReadonlySet<string>,
): Promise<void> {
  const adoptsPack = examination.close?.selection.chosen.some(({ listed, data }) => !listed && !data.fault);
  if (!examination.names || !adoptsPack) return;
  const locks = (await mapBounded(controls, 64, (control) => subjects.locksOf(control))).flat();
  const held = locks.find(({ kind, liveness, url }) => kind === 'branch' && liveness !== 'dead' && !ours.has(url));
  if (!held) return;
  throw new LockkeeperError(
    'lock-contention',
    `${displayUrl(held.url)} is held by ${describeHolder(held.holder)}, who may be committing. Wait for it, or break it if its holder is gone.`,
  );
}
