/** Reads a pack's files to the end, to learn whether each is whole. */
import { createHash } from 'node:crypto';
import { setImmediate } from 'node:timers/promises';
import { hasCode, ifPresent, LockkeeperError } from '../../support/errors';
import type { Transport } from '../../transport/transport';
import { DamagedIndex, openIndex, type GraphIndex, type PageCache } from '../indices';

export const PACK_START = 'Bazaar pack format 1 (introduced in 0.18)\n';
export const PACK_END = 'E';

/** Each revision, with its parents. The first parent is on the mainline. */
export type RevisionGraph = ReadonlyMap<string, readonly string[]>;

export interface StoredFile {
  readonly path: string;
  readonly size: number;
  readonly isLink: boolean;
  /** Changes if the file is written or replaced. */
  readonly stamp: string;
}

export interface WholeIndex {
  readonly index: GraphIndex;
  /** The last byte of the pack that it points to. */
  readonly reach: number;
  /** Of the index of revisions. */
  readonly revisions?: RevisionGraph;
}

export async function findFile(directory: Transport, path: string): Promise<StoredFile | undefined> {
  const stat = await directory.statIfPresent(path);
  if (!stat) return undefined;
  const isLink = stat.kind === 'link';
  // A link's own size says nothing, so its target is read to the end instead.
  const size = isLink ? ((await ifPresent(directory.get(path)))?.length ?? 0) : stat.kind === 'file' ? stat.size : 0;
  return { path, size, isLink, stamp: `${size} ${stat.modifiedMs} ${stat.fileId}` };
}

/** Nothing records a pack's size, but a whole one has a known start and end. */
export async function hasBothEnds(directory: Transport, { path, size }: StoredFile): Promise<boolean> {
  if (size <= PACK_START.length) return false;
  const [start, end] = await directory.readRanges(path, [
    { offset: 0, length: PACK_START.length },
    { offset: size - 1, length: 1 },
  ]);
  return start?.toString() === PACK_START && end?.toString() === PACK_END;
}

/** Where a record is in its pack. A knit's entry starts with a flag, and a group's goes on with a place in the group. */
export function placeOf(value: string): number[] {
  return value.replace(/^[N ]/, '').split(' ').map(Number);
}

/** Gives what is wrong, in words that complete "PATH …", unless it can be read to its end. */
export async function readWholeIndex(
  directory: Transport,
  { path, size }: StoredFile,
  cache: PageCache,
): Promise<WholeIndex | string> {
  const revisions = path.endsWith('.rix') ? new Map<string, string[]>() : undefined;
  let reach = 0;
  try {
    const index = await openIndex(directory, path, size, cache);
    for await (const { key, value, references } of index.entries()) {
      const place = placeOf(value);
      reach = Math.max(reach, (place[0] ?? NaN) + (place[1] ?? NaN));
      revisions?.set(key.join(), references[0]?.map((parent) => parent.join()) ?? []);
    }
    return Number.isNaN(reach) ? 'has a malformed entry' : { index, reach, revisions };
  } catch (error) {
    if (!hasCode(error, 'damaged')) throw error;
    return `cannot be read: ${error instanceof DamagedIndex ? error.reason : error.message.replace(/\.$/, '')}`;
  }
}

/** Breezy names a pack by the MD5 of its bytes. Each file is read once, so that a plan's reading is not repeated under the lock. */
export class Checksums {
  private readonly whole = new Set<string>();

  async matches(
    directory: Transport,
    name: string,
    file: StoredFile,
    onRead: (bytes: number) => void,
  ): Promise<boolean> {
    const key = `${directory.urlOf(file.path)} ${file.stamp}`;
    if (this.whole.has(key)) return true;
    const hash = createHash('md5');
    for await (const chunk of directory.getStream(file.path, file.size)) {
      hash.update(chunk);
      onRead(chunk.length);
      await setImmediate();
    }
    const matches = hash.digest('hex') === name;
    // Without file times, a whole copy that is moved here would have the same stamp as a damaged one.
    if (matches) this.whole.add(key);
    return matches;
  }
}

/** For a pack whose records are about to be copied, so that damage never gets a good name. */
export async function requireChecksum(
  directory: Transport,
  name: string,
  file: StoredFile,
  onRead: (bytes: number) => void = () => undefined,
  checksums = new Checksums(),
): Promise<void> {
  if (!(await checksums.matches(directory, name, file, onRead)))
    throw new LockkeeperError('damaged', `${file.path} is damaged inside: its MD5 is not the one in its name.`);
}
