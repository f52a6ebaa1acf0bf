/** Whether this user may write where a system must. Only a local disk with POSIX modes can tell. */
import { access, constants } from 'node:fs/promises';
import { nameOfUser } from '../machine/user';
import { systemCodeOf } from '../support/errors';
import type { Transport } from '../transport/transport';
import type { Obstacle, Workshop } from './obstacles';

export interface Needs {
  /** Folders, and files that are changed in place. Any may be absent. */
  readonly written: readonly Transport[];
  readonly read: readonly Transport[];
}

/** @param control The system's own folder, which has all these places. */
export async function permissionObstacles(shop: Workshop, control: Transport, needs: Needs): Promise<Obstacle[]> {
  const user = process.geteuid?.();
  if (!control.capabilities.local || user === undefined) return [];
  const refusal = async (place: Transport, mode: number): Promise<{ place: Transport; code: string }[]> => {
    const code = await access(place.shown(), mode).then(() => '', systemCodeOf);
    return code && /^(EACCES|EPERM|EROFS)$/.test(code) ? [{ place, code }] : [];
  };
  const refused = (
    await Promise.all([
      ...needs.written.map((place) => refusal(place, constants.R_OK | constants.W_OK)),
      ...needs.read.map((place) => refusal(place, constants.R_OK)),
    ])
  ).flat();
  const [first] = refused;
  if (!first) return [];

  const subject = shop.pathOf(first.place);
  const found = { code: 'permission', severity: 'error', subject } as const;
  if (first.code === 'EROFS')
    return [
      { ...found, text: `${subject} is on a read-only disk. Mount it for writing, or work in a copy.`, steps: [] },
    ];
  const ownerOf = async (place: Transport): Promise<number> =>
    (await place.statIfPresent('').catch(() => undefined))?.ownerId ?? user;
  const stranger = (await Promise.all(refused.map(({ place }) => ownerOf(place)))).find((owner) => owner !== user);
  const more = refused.length > 1 ? ` and ${refused.length - 1} more` : '';
  const lack = `You lack permission to read or write ${subject}${more}`;
  const path = shop.pathOf(control);
  if (stranger === undefined)
    return [{ ...found, text: `${lack}, though you are the owner.`, steps: [['chmod', '-R', 'u+rwX', path]] }];
  const text = `${lack}, owned by ${await nameOfUser(stranger)}.`;
  // To take over a colleague's repository would lock the colleague out.
  if ((await ownerOf(shop.folder)) !== user)
    return [{ ...found, text: `${text} Ask its owner for access, or work in a clone of your own.`, steps: [] }];
  return [
    { ...found, text: `${text} The command makes it all yours.`, steps: [['sudo', 'chown', '-R', String(user), path]] },
  ];
}
