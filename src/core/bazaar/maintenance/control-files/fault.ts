import { hasCode, ifPresent } from '../../../support/errors';
import { displayUrl } from '../../../support/location';
import type { Transport } from '../../../transport/transport';
import type { Mend } from '../mend';

export type ControlCode =
  | 'dirstate-unreadable'
  | 'inventory-unreadable'
  | 'tags-unreadable'
  | 'settings-unreadable'
  | 'conflicts-unreadable'
  | 'merge-hashes-unreadable'
  | 'views-unreadable'
  | 'format-unreadable'
  | 'branch-list-unreadable'
  | 'link-broken'
  | 'folder-missing'
  | 'permission'
  | 'limbo';

export interface ControlFault {
  readonly code: ControlCode;
  readonly severity: 'error' | 'warning';
  readonly message: string;
  readonly mend?: Mend;
}

export function placeOf(root: Transport, path: string): string {
  return displayUrl(root.urlOf(path));
}

/** Judges a file that may be absent. */
export function examineFile(
  root: Transport,
  path: string,
  code: ControlCode,
  judge: (bytes: Buffer) => ControlFault | undefined,
): Promise<ControlFault | undefined> {
  return ifPresent(root.get(path)).then(
    (bytes) => bytes && judge(bytes),
    (error: unknown) => unread(root, path, code, error),
  );
}

/** One file that cannot be read must not hide the other findings. A lost connection still fails the whole. */
export function unread(root: Transport, path: string, code: ControlCode, error: unknown): ControlFault {
  const place = placeOf(root, path);
  if (hasCode(error, 'too-large'))
    return { code, severity: 'warning', message: `${place} is too large to examine. Run "brz check".` };
  if (hasCode(error, 'permission-denied'))
    return { code, severity: 'error', message: `${place} may not be read. Correct its permissions.` };
  if (hasCode(error, 'not-a-file'))
    return { code, severity: 'error', message: `${place} is not a file. Look inside it, then move it away.` };
  throw error;
}

export function conditionOf(bytes: Buffer): string {
  if (bytes.length === 0) return 'is empty';
  return isZeros(bytes) ? 'holds only zeros' : 'is cut short or damaged';
}

export function isZeros(bytes: Buffer): boolean {
  return bytes.every((byte) => byte === 0);
}
