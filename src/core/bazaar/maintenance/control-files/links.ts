/** Where a branch says that its history is. Breezy opens that place first, whether or not it needs anything from it. */
import { decodeText } from '../../../support/decode-text';
import { hasCode } from '../../../support/errors';
import { displayUrl } from '../../../support/location';
import type { Transport } from '../../../transport/transport';
import { branchFolder, type ControlDirectory } from '../../control-directory';
import { resolveFrom } from '../../survey';
import { conditionOf, examineFile, placeOf, type ControlFault } from './fault';

const code = 'link-broken';
const REFERENCE = `${branchFolder()}/location`;

export const REFERENCE_ADVICE = "Write the branch's URL in that file, with no line end.";
export const STACK_ADVICE = 'Bring that branch back, or correct stacked_on_location in the branch.conf of this one.';

export const isWholeReference = (text: string): boolean => /^[^\0\r\n]+$/.test(text);

/** @param follow Whether it must also lead to a branch. */
export async function examineReference(
  { root }: ControlDirectory,
  [colocated]: readonly string[],
  follow: boolean,
): Promise<ControlFault[]> {
  const example = colocated
    ? ` That of the colocated ${colocated} is ${root.url}/,branch=${encodeURIComponent(colocated)}`
    : '';
  const fault = (state: string): ControlFault => ({
    code,
    severity: 'error',
    message: `${placeOf(root, REFERENCE)} ${state}, so Breezy cannot open the branch. ${REFERENCE_ADVICE}${example}`,
  });
  let target: string | undefined;
  const found = await examineFile(root, REFERENCE, code, (bytes) => {
    target = decodeText(bytes);
    return isWholeReference(target) ? undefined : fault(conditionOf(bytes));
  });
  if (found) return [found];
  return target && follow && (await leadsNowhere(root, target)) ? [fault(`leads to no branch (${target})`)] : [];
}

export async function examineStacking(control: ControlDirectory, name: string | undefined): Promise<ControlFault[]> {
  const { root } = control;
  // Settings that cannot be read have a finding of their own.
  const target = await control.branchSettings(name).then(
    ({ stackedOn }) => stackedOn,
    (error: unknown) => (hasCode(error, 'cancelled') ? Promise.reject(error as Error) : undefined),
  );
  // Breezy fills in `{OPTION}` itself.
  if (!target || target.includes('{') || !(await leadsNowhere(root, target))) return [];
  const branch = `${displayUrl(root.url)}${name === undefined ? '' : `,branch=${name}`}`;
  const message = `${branch} is stacked on ${target}, where there is no branch, so Breezy cannot open it. ${STACK_ADVICE}`;
  return [{ code, severity: 'error', message }];
}

/** Only a place on this disk is judged: a server may just be away. */
async function leadsNowhere(root: Transport, target: string): Promise<boolean> {
  if (!root.capabilities.local) return false;
  try {
    const { scheme, host, path, branch } = resolveFrom(root, target);
    if (scheme !== 'file' || host !== root.location.host) return false;
    const there = root.onSameServer(path);
    return (there.url === root.url && !branch) || !(await there.has(`${branchFolder(branch)}/format`));
  } catch (error) {
    if (hasCode(error, 'cancelled')) throw error;
    return false;
  }
}
