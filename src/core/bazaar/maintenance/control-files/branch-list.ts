/** The names of the colocated branches, one a line. Their folders say what it should be. */
import { ifPresent } from '../../../support/errors';
import { someOf } from '../../../support/format';
import { limits } from '../../../support/limits';
import { CONTROL, type ControlDirectory } from '../../control-directory';
import { colocatedBelow } from '../../hold-places';
import { controlLock } from '../../lock-places';
import { conditionOf, placeOf, type ControlFault } from './fault';

const path = `${CONTROL}/branch-list`;
const isZeroed = (name: string): boolean => name.includes('\0');

/** Without the lines that a crash has zeroed, which name no folder. */
export async function colocatedOf(control: ControlDirectory): Promise<string[]> {
  return (await control.colocatedBranches()).filter((name) => !isZeroed(name));
}

/** For the quick check, which lists no folders unless there are zeros. */
export async function examineZeroedBranchList(control: ControlDirectory): Promise<ControlFault[]> {
  return (await control.colocatedBranches()).some(isZeroed) ? examineBranchList(control) : [];
}

export async function examineBranchList({ root }: ControlDirectory): Promise<ControlFault[]> {
  // Breezy lists a name before it makes the folder, so the folders are read first.
  const folders = root.listable ? await colocatedBelow(root, []) : [];
  const bytes = await ifPresent(root.get(path, limits.configurationBytes));
  const lines = (bytes?.toString() ?? '').split('\n');
  // Some disks respell a name with accents.
  const lackedBy = (names: readonly string[]): string[] => {
    const listed = new Set(names.map((name) => name.normalize()));
    return folders.filter((name) => !listed.has(name.normalize())).sort();
  };
  if (!bytes?.includes(0) && lackedBy(lines).length === 0) return [];

  const whole = lines.slice(0, -1).filter((name) => name !== '' && !isZeroed(name));
  const names = [...whole, ...lackedBy(whole)];
  const [place, kept] = [placeOf(root, path), names.length > 0 ? someOf(names) : 'no names'];
  const data = Buffer.from(names.map((name) => `${name}\n`).join(''));
  return [
    {
      code: 'branch-list-unreadable',
      severity: 'error',
      message: `${place} ${bytes ? conditionOf(bytes) : 'is missing'}, so Breezy cannot list the colocated branches. Repair rewrites it with ${kept}.`,
      mend: {
        step: `Rewrite ${place} with ${kept}.`,
        root,
        lock: controlLock,
        changes: [{ kind: 'write', path, data }],
      },
    },
  ];
}
