/** Judges a pack's files. Only `matchesName` reads the pack itself. */
import { createHash } from 'node:crypto';
import { hasCode } from '../../errors';
import type { Transport } from '../../transport/transport';
import { openIndex, type GraphIndex, type PageCache } from '../indices';
import { packFile, type PackFormat } from './layout';

const PACK_START = 'Bazaar pack format 1 (introduced in 0.18)\n';
const PACK_END = 'E';
const CHUNK_BYTES = 4 * 1024 * 1024;

/** Nothing records a pack's size, but a whole one has a known start and end. */
export async function hasBothEnds(directory: Transport, path: string, size: number): Promise<boolean> {
  if (size <= PACK_START.length) return false;
  const [start, end] = await directory.readRanges(path, [
    { offset: 0, length: PACK_START.length },
    { offset: size - 1, length: 1 },
  ]);
  return start?.toString() === PACK_START && end?.toString() === PACK_END;
}

/** Breezy names a pack by the MD5 of its bytes. */
export async function matchesName(directory: Transport, name: string): Promise<boolean> {
  const path = packFile(name, 'pack');
  const [{ size }, hash] = [await directory.stat(path), createHash('md5')];
  for (let offset = 0; offset < size; offset += CHUNK_BYTES) {
    const ranges = [{ offset, length: Math.min(CHUNK_BYTES, size - offset) }];
    for (const chunk of await directory.readRanges(path, ranges)) hash.update(chunk);
  }
  return hash.digest('hex') === name;
}

export interface CompletePack {
  readonly name: string;
  readonly sizes: readonly number[];
  /** In the format's order. */
  readonly indices: readonly GraphIndex[];
  /** Each revision, with its parents. */
  readonly revisions: ReadonlyMap<string, readonly string[]>;
}

/**
 * Gives `undefined` unless every index of an unlisted pack can be read to its end, and points inside the pack.
 * @param pathOf Where each of its files is now.
 */
export async function readCompletePack(
  directory: Transport,
  format: PackFormat,
  name: string,
  cache: PageCache,
  pathOf = (suffix: string): string => packFile(name, suffix),
): Promise<CompletePack | undefined> {
  const [pack, ...stats] = await Promise.all(
    ['pack', ...format.suffixes].map((suffix) => directory.statIfPresent(pathOf(suffix))),
  );
  if (!pack || stats.includes(undefined) || !(await hasBothEnds(directory, pathOf('pack'), pack.size)))
    return undefined;
  const sizes = stats.map((stat) => stat?.size ?? 0);
  const indices: GraphIndex[] = [];
  const revisions = new Map<string, string[]>();
  try {
    for (const [position, suffix] of format.suffixes.entries()) {
      const index = await openIndex(directory, pathOf(suffix), sizes[position] ?? 0, cache);
      indices.push(index);
      for await (const { key, value, references } of index.entries()) {
        // A knit's value starts with a flag. Then come the record's offset and length.
        const [, offset, length] = /^[N ]?(\d+) (\d+)/.exec(value) ?? [];
        if (!(Number(offset) + Number(length) < pack.size)) return undefined;
        if (position === 0) revisions.set(key.join(), references[0]?.map((parent) => parent.join()) ?? []);
      }
    }
  } catch (error) {
    if (hasCode(error, 'damaged')) return undefined;
    throw error;
  }
  return { name, sizes, indices, revisions };
}
