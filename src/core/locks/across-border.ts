/** The last step before `dead`: a holder may run in WSL, in the Windows around it, or in a container of Docker Desktop's. */
import { Border, hasBorder } from '../machine/border';
import type { Side } from '../machine/border/side';
import type { Process, Snapshot } from '../machine/snapshot';
import type { Memo } from '../support/memo';
import { printable } from '../support/safe-text';
import { isFromBeforeBoot, type Stored } from './blind-spots';
import type { Judgement, SharedFile } from './judge';

export interface Sought extends Stored {
  /** The lock, or a folder that has it, where that is on this machine. */
  readonly path?: string;
  /** The file's name, or the pid that the lock records. */
  readonly name?: string;
  readonly pid?: number | null;
  readonly shared?: SharedFile;
  /** Those that the lock's own system cannot rule out, where it is not known in which folder they work. */
  readonly suspects?: (there: Snapshot) => Promise<readonly { readonly process: Process }[]>;
}

/** In a container, these record another pid than is seen from outside it. */
const RECORDS_PID = /(^|[\\/])(brz|bzr|[ct]?hg)(\.exe)?$/i;

/** Paths differ over there, so a file of the lock's name is enough. It reads nothing. */
export function possibleHolder(
  { name, pid }: Pick<Sought, 'name' | 'pid'>,
  processes: readonly Process[],
  suspects: readonly Process[],
): Process | undefined {
  const usesFile = ({ inside }: Process): boolean => !!inside?.files.some(({ path }) => path.endsWith(`/${name}`));
  const isRecorded = (each: Process): boolean =>
    each.pid === pid || [each.name, ...(each.commandLine?.slice(0, 2) ?? [])].some((word) => RECORDS_PID.test(word));
  const running = processes.filter(({ state }) => state !== 'ended');
  return running.find(name === undefined ? isRecorded : usesFile) ?? suspects[0];
}

/** A process over there is only named: its pid is not ours, so it can be neither watched nor stopped. */
export async function acrossBorder(here: Judgement, lock: Sought, snapshot: Snapshot, memo: Memo): Promise<Judgement> {
  if (here.liveness !== 'dead' || !hasBorder(snapshot) || isFromBeforeBoot(lock, snapshot)) return here;
  const pass = await memo.once('border', () => Promise.resolve<{ border?: Border }>({}));
  // A look from before the snapshot may be from before the lock.
  if (!pass.border || pass.border.madeMs < snapshot.takenMs) pass.border = new Border(process.env);
  const sides = await pass.border.sidesOf(snapshot, lock.path);

  async function holderIn({ processes, splitsArguments }: Side): Promise<Process | undefined> {
    const suspects = await lock.suspects?.({ host: '', takenMs: snapshot.takenMs, processes, splitsArguments });
    return possibleHolder(lock, processes, suspects?.map(({ process }) => process) ?? []);
  }
  const but = (doubt: string): Judgement => ({
    liveness: 'unknown',
    reason: `${here.reason.replace(/\.$/, '')}, but ${doubt}.`,
  });
  for (const side of sides) {
    const first = await holderIn(side);
    const closer = first && (await side.closer?.());
    const found = closer ? await holderIn(closer) : first;
    if (!found) continue;
    const doubt = but(`process ${found.pid} (${printable(found.name, 60)}) in ${side.place} may be the holder`);
    return lock.shared ? { ...doubt, mayBeOpen: true } : doubt;
  }
  const failure = sides.find((side) => side.failure)?.failure;
  return failure ? but(failure) : here;
}
