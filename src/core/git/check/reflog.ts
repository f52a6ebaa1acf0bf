/** Where a ref has been. */
import { ifPresent } from '../../support/errors';
import type { Transport } from '../../transport/transport';
import { isWhole } from './objects';
import type { Repository } from './repository';

export interface Move {
  readonly id: string;
  readonly message: string;
}

const TAIL_BYTES = 256 * 1024;

/** The latest first. Lines that a crash has spoilt are left out. */
export async function readReflog(directory: Transport, name: string): Promise<Move[]> {
  const stat = await directory.statIfPresent(`logs/${name}`);
  if (stat?.kind !== 'file') return [];
  const length = Math.min(stat.size, TAIL_BYTES);
  const tail = await ifPresent(directory.readRanges(`logs/${name}`, [{ offset: stat.size - length, length }]));
  return [...(tail?.[0]?.toString() ?? '').matchAll(/^[0-9a-f]{40,64} ([0-9a-f]{40,64}) [^\t\n]*\t?(.*)$/gm)]
    .map(([, id = '', message = '']) => ({ id, message }))
    .reverse();
}

/** The last place that can be gone back to. A ref that was deleted has none. */
export async function lastSound(repository: Repository, moves: readonly Move[]): Promise<string | undefined> {
  for (const { id } of moves.slice(0, 20)) {
    if (/^0+$/.test(id)) return undefined;
    if (await isWhole(repository, id)) return id;
  }
  return undefined;
}
