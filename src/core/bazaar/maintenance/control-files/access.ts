/** Whether the owner of a branch may write in it. A commit under sudo can leave them unable to. */
import { Workshop } from '../../../checks/obstacles';
import { permissionObstacles } from '../../../checks/permissions';
import type { Transport } from '../../../transport/transport';
import { CONTROL } from '../../control-directory';
import type { ControlFault } from './fault';

const WRITTEN = {
  repository: ['', 'lock', 'upload', 'packs', 'indices', 'obsolete_packs'],
  branch: ['', 'lock'],
  checkout: ['', 'lock', 'dirstate'],
};

/** Someone else's branch, or one on a read-only disk, is only there to be read, and gives no finding. */
export async function examineAccess(root: Transport): Promise<ControlFault[]> {
  const [shop, control] = [new Workshop(root), root.clone(CONTROL)];
  const written = Object.entries(WRITTEN).flatMap(([part, names]) =>
    names.map((name) => control.clone(part).clone(name)),
  );
  const obstacles = await permissionObstacles(shop, control, { written, read: [] });
  const message = shop.advice(obstacles.filter(({ steps }) => steps.length > 0));
  return message === undefined ? [] : [{ code: 'permission', severity: 'error', message }];
}
