/** A branch's tags and settings. Breezy replaces both in one step, so one reading is enough. */
import { parseConfigFile } from '../../../support/config-file';
import { decodeText } from '../../../support/decode-text';
import { normaliseText } from '../../../support/text';
import type { Transport } from '../../../transport/transport';
import { branchFolder, type ControlDirectory } from '../../control-directory';
import { branchLock } from '../../lock-places';
import type { Mend } from '../mend';
import { colocatedOf } from './branch-list';
import { conditionOf, examineFile, isZeros, placeOf, type ControlFault } from './fault';
import { salvageTags } from './tags';

const SET_AGAIN =
  'If the branch was stacked, run "brz config stacked_on_location=URL" afterwards, and if it was bound, "brz bind URL". Its parent and push locations must be given again too.';

type Rewrite = (step: string, data: Buffer) => Mend;

export async function examineBranchFiles(control: ControlDirectory): Promise<ControlFault[]> {
  const names = [...(control.has('branch') ? [undefined] : []), ...(await colocatedOf(control))];
  const faults = await Promise.all(names.flatMap((name) => examineBranch(control.root, name)));
  return faults.filter((fault) => fault !== undefined);
}

function examineBranch(root: Transport, name: string | undefined): Promise<ControlFault | undefined>[] {
  const files = [
    ['tags', 'tags-unreadable', judgeTags],
    ['branch.conf', 'settings-unreadable', judgeSettings],
  ] as const;
  return files.map(([file, code, judge]) => {
    const path = `${branchFolder(name)}/${file}`;
    const rewrite: Rewrite = (step, data) => ({
      step,
      root,
      lock: branchLock(name),
      changes: [{ kind: 'write', path, data }],
    });
    return examineFile(root, path, code, (bytes) => judge(bytes, placeOf(root, path), rewrite));
  });
}

function judgeTags(bytes: Buffer, place: string, rewrite: Rewrite): ControlFault | undefined {
  const salvaged = salvageTags(bytes);
  if (!salvaged) return undefined;
  const { count, data } = salvaged;
  const kept = count === 0 ? 'no tags' : count === 1 ? 'its first tag' : `its first ${count} tags`;
  const lost = `Any ${count === 0 ? 'tags that it had' : 'later tags'} must be set again; their revisions are not affected.`;
  return {
    code: 'tags-unreadable',
    severity: 'error',
    message: `${place} ${conditionOf(bytes)}, so Breezy cannot show the log or use tags. Repair rewrites it with ${kept}. ${lost}`,
    mend: rewrite(`Rewrite ${place} with ${kept}, and keep the old file. ${lost}`, data),
  };
}

function judgeSettings(bytes: Buffer, place: string, rewrite: Rewrite): ControlFault | undefined {
  const cause = settingsProblem(bytes);
  if (!cause) return undefined;
  const fault = { code: 'settings-unreadable', severity: 'error' } as const;
  const kept = linesBeforeZeros(bytes);
  if (!kept) return { ...fault, message: `Breezy cannot read ${place}, so it cannot use the branch. ${cause}` };
  const [state, result] =
    kept.length === 0 ? [conditionOf(bytes), 'no settings'] : ['ends in zeros', 'the settings before the zeros'];
  return {
    ...fault,
    message: `${place} ${state}, so Breezy cannot use the branch. Repair rewrites it with ${result}. ${SET_AGAIN}`,
    mend: rewrite(`Rewrite ${place} with ${result}, and keep the old file. ${SET_AGAIN}`, kept),
  };
}

function settingsProblem(bytes: Buffer): string | undefined {
  const text = decodeText(bytes);
  // We read other encodings too, but Breezy does not.
  if (text !== normaliseText(bytes.toString()) || /^[^\0]\0[^\0]/.test(text))
    return 'It is not in UTF-8. Save it in that encoding.';
  const [problem] = parseConfigFile(text).problems;
  return problem && `Line ${problem.line}: ${problem.message}`;
}

/** What a crash left before the zeros. A file with any other fault is for its author to correct. */
function linesBeforeZeros(bytes: Buffer): Buffer | undefined {
  const first = bytes.indexOf(0);
  if (first < 0 || !isZeros(bytes.subarray(first))) return undefined;
  const lines = bytes.subarray(0, bytes.lastIndexOf('\n', first) + 1);
  return settingsProblem(lines) ? undefined : lines;
}
