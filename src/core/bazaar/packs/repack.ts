/** What Pack and autopack do around the write group that replaces some packs by one. */
import { hasCode, LockkeeperError } from '../../support/errors';
import { formatBytes } from '../../support/format';
import { mapBounded } from '../../support/work-queue';
import type { Transport } from '../../transport/transport';
import { failureOf } from '../lock-removal';
import { Records } from '../records/records';
import { planAutopack } from './autopack';
import { packFile } from './layout';
import { findFile, requireChecksum, type Checksums } from './pack-files';
import { Superseded } from './publication';
import type { PackRepository } from './repository';
import { dropThirdCopies } from './third-copies';

const AT_ONCE = 8;
/** In the name of the last record of a pack that is compressed as well as we can. The number is the method's. */
const RECOMPRESSED = 'recompressed-1-';
const TAIL_BYTES = 64;
/** One pack is replaced only by one that is at most this much of its size. */
const WORTH_IT = 0.98;

export interface RepackOptions {
  readonly replaces?: readonly string[];
  /** A pack that these have verified, and that has not changed since, is not read for its checksum again. */
  readonly checksums?: Checksums;
  readonly onProgress?: (stage: string) => void;
}

export interface Repacked {
  readonly pack?: { readonly name: string; readonly bytes: number };
  readonly notRetired?: string;
}

export type Rewrite = (
  source: Records,
  label: string,
  isWorthIt: (size: number) => boolean,
) => Promise<Repacked | undefined>;

/** Fails with `Superseded` if another process repacks one of them first. */
export async function repack(
  repository: PackRepository,
  options: RepackOptions,
  recompresses: boolean,
  rewrite: Rewrite,
): Promise<Repacked | undefined> {
  const [{ files, format }, { replaces = [] }] = [repository, options];
  const isListed = (): boolean => replaces.every((name) => repository.packs.has(name));
  if (!isListed()) throw new Superseded();
  const packs = repository.only((name) => replaces.includes(name)).list.packs();
  try {
    const size = await verify(files, options);
    // A fixed list: following another's repack would leave records out.
    const source = new Records(format, { packs: () => packs }, files.call.signal);
    const isWorthIt = (bytes: number): boolean => replaces.length > 1 || bytes <= WORTH_IT * size;
    return await rewrite(source, recompresses ? RECOMPRESSED : '', isWorthIt);
  } catch (error) {
    // A file that goes away while it is read has been retired.
    if (!hasCode(error, 'not-found', 'short-read', 'damaged')) throw error;
    await repository.reload();
    throw isListed() ? error : new Superseded();
  }
}

/** Gives the packs' size. */
async function verify(files: Transport, { replaces = [], checksums, onProgress }: RepackOptions): Promise<number> {
  const found = await mapBounded(replaces, AT_ONCE, async (name) => {
    const file = await findFile(files, packFile(name, 'pack'));
    if (!file) throw new LockkeeperError('damaged', `${packFile(name, 'pack')} is missing.`);
    return { name, file };
  });
  const total = found.reduce((sum, { file }) => sum + file.size, 0);
  let done = 0;
  const onRead = (bytes: number): void =>
    onProgress?.(`Verifying the packs: ${formatBytes((done += bytes))} of ${formatBytes(total)}`);
  // Side by side only where that saves round trips, since each read takes memory.
  await mapBounded(found, files.capabilities.local ? 1 : AT_ONCE, ({ name, file }) =>
    requireChecksum(files, name, file, onRead, checksums),
  );
  return total;
}

/** Combines the packs that Breezy would, and gives how many. */
export async function autopack(
  repository: PackRepository,
  combine: (names: string[]) => Promise<Repacked | undefined>,
): Promise<number | undefined> {
  const counts = await repository.retrying(() =>
    mapBounded([...repository.packs], 4 * AT_ONCE, async ([name, pack]) => ({
      name,
      revisions: (await pack.index('revision'))?.keyCount ?? 0,
    })),
  );
  const due = planAutopack(counts)?.packs;
  const written = due && (await combine(due))?.pack;
  if (written) await failureOf(dropThirdCopies(repository, written.name, due));
  return due?.length;
}

/** Whether Pack wrote it, so that packing it alone again would gain nothing. */
export async function isRecompressed(files: Transport, name: string): Promise<boolean> {
  const file = await findFile(files, packFile(name, 'pack'));
  if (!file || file.size < TAIL_BYTES) return false;
  const [tail] = await files.readRanges(file.path, [{ offset: file.size - TAIL_BYTES, length: TAIL_BYTES }]);
  return !!tail?.includes(`B0\n${RECOMPRESSED}`);
}
