/**
 * Fills `held` on a server whose rename would overwrite the holder's record, and which can do nothing exclusively.
 *
 * The record goes into `held` under a name of its own. From then on no ordinary rename can take `held`, and of
 * two who claim it this way at least one sees the other. Only a claim that is alone there becomes `info`.
 */
import { hasCode } from '../support/errors';
import { pathError } from '../support/path-errors';
import { randomName, type Transport } from '../transport/transport';
import { HELD } from './lock-record';

export interface Modes {
  readonly directory?: number;
  readonly file?: number;
}

/** Fails with `already-exists` if another has the lock or is claiming it. */
export async function claimHeld(directory: Transport, info: Buffer, modes: Modes = {}): Promise<void> {
  const name = `claim.${randomName()}.tmp`;
  const claim = `${HELD}/${name}`;
  await directory.mkdir(HELD, modes.directory);
  try {
    await directory.putNonAtomic(claim, info, modes.file);
    const entries = await directory.list(HELD);
    if (entries.length !== 1 || entries[0]?.name !== name) throw pathError('already-exists', directory.shown(HELD));
    // If `held` has been replaced since, the claim went with the old one, and this fails.
    await directory.rename(claim, `${HELD}/info`);
  } catch (error) {
    await directory.delete(claim).catch(() => undefined);
    // Only an empty one goes, which is nobody's yet.
    await directory.rmdir(HELD).catch(() => undefined);
    throw hasCode(error, 'not-found') ? pathError('already-exists', directory.shown(HELD)) : error;
  }
}
