/** Reads what the branches and working trees of a repository say of themselves. */
import { mapBounded } from '../../support/work-queue';
import type { ControlDirectory } from '../control-directory';
import {
  examineAccess,
  examineBranchFiles,
  examineLayout,
  examineLockFolder,
  examineRepositoryFolders,
  examineTreeFiles,
  examineZeroedBranchList,
  lockFoldersOf,
  type ControlFault,
} from './control-files';
import { branchesOf, type Branch, type Subject, type Subjects } from './subject';
import { readTip, type Tip } from './tips';

export interface BranchFacts {
  readonly tips: readonly Tip[];
  /** Each working tree whose revisions are in this repository, with the revision that it is at. */
  readonly trees: readonly { readonly control: ControlDirectory; readonly branch: Branch; readonly basis: string }[];
  /** No other branch can have its revisions here. */
  readonly isLone: boolean;
}

const AT_ONCE = 64;

export async function readBranches(
  { origin, control: named }: Subject,
  controls: readonly ControlDirectory[],
  subjects: Subjects,
  withTrees: boolean,
): Promise<BranchFacts & { treeFaults: ControlFault[] }> {
  const branches = (await mapBounded(controls, AT_ONCE, branchesOf)).flat();
  const tips = (await mapBounded(branches, AT_ONCE, readTip)).filter((tip) => tip !== undefined);
  const withTip = new Set(tips.map(({ branch }) => branch.control));
  const checkouts = withTrees ? [...new Set([origin, ...controls])].filter((control) => control.has('tree')) : [];
  const examined = await mapBounded(checkouts, AT_ONCE, async (control) => {
    const isAtWork = async (): Promise<boolean> =>
      (await subjects.locksOf(control)).some(
        ({ kind, liveness, holder }) =>
          /^(tree|dirstate)$/.test(kind) && liveness === 'alive' && holder.pid !== process.pid,
      );
    return { control, ...(await examineTreeFiles(control, isAtWork)) };
  });
  // Any other checkout below a shared repository may be of a branch elsewhere.
  const trees = examined.flatMap(({ control, basis }) =>
    basis === undefined || basis === 'null:' || !(control === origin || withTip.has(control))
      ? []
      : { control, basis, branch: { control: control === origin ? named : control } },
  );
  const isLone = branches.length === 1 && branches[0]?.control.has('repository') === true;
  return { tips, trees, isLone, treeFaults: examined.flatMap(({ faults }) => faults) };
}

export async function examineOtherFiles(
  { origin, control, root, format }: Subject,
  controls: readonly ControlDirectory[],
): Promise<ControlFault[]> {
  const committedTo = new Map([origin.root, control.root, root].map((each) => [each.url, each]));
  const [access, folders, locks, branches] = await Promise.all([
    Promise.all([...committedTo.values()].map(examineAccess)),
    root.listable && format ? examineRepositoryFolders(root) : [],
    lockFoldersOf(root, [origin, ...controls]).then((all) => mapBounded(all, AT_ONCE, examineLockFolder)),
    mapBounded(controls, AT_ONCE, examineBranchFiles),
  ]);
  return [...access.flat(), ...folders, ...locks.flat(), ...branches.flat()];
}

/** Whether Breezy can open each control directory. */
export async function examineOpening(
  { origin }: Subject,
  controls: readonly ControlDirectory[],
  isVerified: boolean,
): Promise<ControlFault[]> {
  if (!isVerified) return (await mapBounded(controls, AT_ONCE, examineZeroedBranchList)).flat();
  const all = new Map([origin, ...controls].map((control) => [control.root.url, control]));
  const faults = await mapBounded([...all], AT_ONCE, ([url, control]) =>
    examineLayout(control, { isNamed: url === origin.root.url, withTree: true }),
  );
  return faults.flat();
}
