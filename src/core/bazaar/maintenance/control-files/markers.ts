/** The files that name the formats. Breezy compares their first line byte for byte. */
import type { Transport } from '../../../transport/transport';
import { branchFolder, CONTROL, type ControlDirectory } from '../../control-directory';
import { conditionOf, examineFile, placeOf, type ControlFault } from './fault';

const code = 'format-unreadable';
/** Only the oldest tree's has no line end. A whole one that we do not know may be a plugin's. */
const WHOLE = /^[^\0\r\n]+\n[^\0]*$|^Bazaar-NG Working Tree format 3$/;

export async function examineMarkers(
  control: ControlDirectory,
  colocated: readonly string[],
  withTree: boolean,
): Promise<ControlFault[]> {
  const paths = [
    `${CONTROL}/branch-format`,
    ...(withTree && control.has('tree') ? [`${CONTROL}/checkout/format`] : []),
    ...[...(control.has('branch') ? [undefined] : []), ...colocated].map((name) => `${branchFolder(name)}/format`),
  ];
  return (await Promise.all(paths.map((path) => examineMarker(control.root, path)))).flatMap((fault) => fault ?? []);
}

/** There is no mend, since the other files do not tell the format for certain. */
async function examineMarker(root: Transport, path: string): Promise<ControlFault | undefined> {
  const fault = (state: string): ControlFault => ({
    code,
    severity: 'error',
    message: `${placeOf(root, path)} ${state}, so Breezy cannot open that folder. Copy the file from a backup, or from another .bzr of the same format.`,
  });
  let isThere = false;
  const found = await examineFile(root, path, code, (bytes) => {
    isThere = true;
    return WHOLE.test(bytes.toString('latin1')) ? undefined : fault(conditionOf(bytes));
  });
  return found ?? (isThere ? undefined : fault('is missing'));
}
