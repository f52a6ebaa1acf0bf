/** Where Repair keeps what it has replaced: `replaced.~N~`. */
import { ifPresent } from '../../support/errors';
import type { Transport } from '../../transport/transport';
import { REPLACED } from '../free-name';

/** Whether an earlier Repair took a pack, or what was left of one, out of this `.bzr/repository`. */
export async function hasPackSetAside(files: Transport): Promise<boolean> {
  for (const { name, kind } of files.listable ? await files.list('') : []) {
    if (kind === 'file' || !name.startsWith(`${REPLACED}.~`)) continue;
    const kept = (await ifPresent(files.list(name))) ?? [];
    if (kept.some((each) => /^[0-9a-f]{32}\./.test(each.name))) return true;
  }
  return false;
}
