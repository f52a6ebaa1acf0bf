/** What Breezy reads to open a control directory at all. */
import type { ControlDirectory } from '../../control-directory';
import { colocatedOf, examineBranchList } from './branch-list';
import type { ControlFault } from './fault';
import { examineReference } from './links';
import { examineMarkers } from './markers';

/** @param isNamed The person asked about this one. Otherwise it may be a checkout that was left when its branch went. */
export async function examineLayout(
  control: ControlDirectory,
  { isNamed, withTree }: { isNamed: boolean; withTree: boolean },
): Promise<ControlFault[]> {
  const colocated = await colocatedOf(control);
  const faults = await Promise.all([
    examineMarkers(control, colocated, withTree),
    examineBranchList(control),
    examineReference(control, colocated, isNamed || colocated.length > 0),
  ]);
  return faults.flat();
}
