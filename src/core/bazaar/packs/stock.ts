/** Takes stock of every pack on disk, listed or not: which of its files have a whole copy, and where. It only reads. */
import { ifPresent } from '../../support/errors';
import { formatBytes } from '../../support/format';
import { mapBounded } from '../../support/work-queue';
import type { Transport } from '../../transport/transport';
import { PageCache } from '../indices';
import { joinGraphs } from './ancestry';
import type { PackNames } from './collection';
import { OBSOLETE, obsoleteFile, PACK_NAME, packFile, packOf, type PackFormat } from './layout';
import { findOverlaps, isCovered, type Overlap } from './overlaps';
import {
  findFile,
  hasBothEnds,
  readWholeIndex,
  type Checksums,
  type RevisionGraph,
  type StoredFile,
  type WholeIndex,
} from './pack-files';

export interface PackFault {
  readonly code: 'pack-missing' | 'pack-size' | 'pack-checksum' | 'index-missing' | 'index-size' | 'index-unreadable';
  /** Completes "PATH …". */
  readonly detail: string;
}

/** One of a pack's files. A crash while packs were being retired leaves some files of one in each place. */
export interface PackPart {
  readonly suffix: string;
  /** Where Breezy looks for it. */
  readonly home: string;
  /** What Breezy would find wrong there. */
  readonly fault?: PackFault;
  /** The copies that exist, at home and in `obsolete_packs`. */
  readonly copies: readonly StoredFile[];
  readonly whole?: StoredFile & Partial<WholeIndex>;
}

export interface StoredPack {
  readonly name: string;
  /** The sizes of its indices, if `pack-names` lists it. */
  readonly listed?: readonly number[];
  readonly data: PackPart;
  /** In the format's order. */
  readonly indices: readonly PackPart[];
  /** Absent if its index of revisions has no whole copy. */
  readonly revisions?: RevisionGraph;
}

export interface Stock {
  /** By name. */
  readonly packs: readonly StoredPack[];
  /** Of the indices that are whole. Empty where there is nothing to choose: every pack is listed and in order. */
  readonly overlaps: readonly Overlap[];
}

export interface StockOptions {
  /** Without them no pack is read, and one that has its start and end is taken for whole. */
  readonly checksums?: Checksums;
  readonly onProgress?: (stage: string) => void;
}

const AT_ONCE = 4;

export const partsOf = ({ data, indices }: StoredPack): PackPart[] => [data, ...indices];

/** Listed, with every file whole and at home. */
export const isInOrder = (pack: StoredPack): boolean => !!pack.listed && partsOf(pack).every(({ fault }) => !fault);

export function graphOf(packs: readonly StoredPack[]): RevisionGraph {
  const graphs = packs.flatMap(({ revisions }) => revisions ?? []);
  return (graphs.length === 1 && graphs[0]) || joinGraphs(graphs);
}

export async function takeStock(
  files: Transport,
  format: PackFormat,
  names: PackNames,
  { checksums, onProgress }: StockOptions,
): Promise<Stock> {
  onProgress?.('Reading the indices');
  const cache = new PageCache();
  const found = await mapBounded(await findPackNames(files, names), AT_ONCE, (name) =>
    readIndices(files, format, name, names.get(name), cache),
  );

  let [read, total] = [0, 0];
  const judge = (some: readonly StoredPack[]): Promise<StoredPack[]> => {
    for (const { data } of some) total += data.copies[0]?.size ?? 0;
    const onRead = (bytes: number): void =>
      onProgress?.(`Verifying the packs: ${formatBytes(Math.min((read += bytes), total))} of ${formatBytes(total)}`);
    return mapBounded(some, AT_ONCE, (pack) =>
      judgeData(files, pack, async (copy) => (await checksums?.matches(files, pack.name, copy, onRead)) ?? true),
    );
  };
  const listed = await judge(found.filter((pack) => pack.listed));
  const inOrder = new Set(listed.filter(isInOrder).map(({ name }) => name));
  if (inOrder.size === found.length) return { packs: listed, overlaps: [] };

  onProgress?.('Comparing the packs');
  const overlaps = await findOverlaps(
    format.suffixes.map((_, position) =>
      found.flatMap(({ name, indices }) => {
        const index = indices[position]?.whole?.index;
        return index ? { name, index } : [];
      }),
    ),
  );
  // What every repack leaves behind adds no key, so it is never needed and its bytes are not read.
  const isSpare = ({ name }: StoredPack): boolean => isCovered(name, overlaps, (other) => inOrder.has(other));
  const unlisted = found.filter((pack) => !pack.listed);
  const packs = [...listed, ...unlisted.filter(isSpare), ...(await judge(unlisted.filter((pack) => !isSpare(pack))))];
  return { packs: packs.sort((left, right) => (left.name < right.name ? -1 : 1)), overlaps };
}

async function findPackNames(files: Transport, names: PackNames): Promise<string[]> {
  const folders = files.listable ? ['packs', 'indices', OBSOLETE] : [];
  const entries = await Promise.all(folders.map(async (folder) => (await ifPresent(files.list(folder))) ?? []));
  const onDisk = entries.flat().map(({ name }) => packOf(name));
  return [...new Set([...names.keys(), ...onDisk])].filter((name) => PACK_NAME.test(name)).sort();
}

async function findCopies(files: Transport, name: string, suffix: string): Promise<PackPart> {
  const home = packFile(name, suffix);
  // In the direction in which Breezy moves them, so that a file on its way is not missed.
  const copies = [await findFile(files, home), await findFile(files, obsoleteFile(name, suffix))];
  const fault = { code: suffix === 'pack' ? 'pack-missing' : 'index-missing', detail: 'is missing' } as const;
  return { suffix, home, copies: copies.filter((copy) => copy !== undefined), fault: copies[0] ? undefined : fault };
}

async function readIndices(
  files: Transport,
  format: PackFormat,
  name: string,
  listed: readonly number[] | undefined,
  cache: PageCache,
): Promise<StoredPack> {
  const read = async (suffix: string, position: number): Promise<PackPart> => {
    const part = await findCopies(files, name, suffix);
    const size = listed?.[position];
    let { fault } = part;
    for (const copy of part.copies) {
      const index = await readWholeIndex(files, copy, cache);
      if (copy.path === part.home && size !== undefined && copy.size !== size)
        fault = { code: 'index-size', detail: `has ${copy.size} bytes, not ${size}` };
      if (typeof index !== 'string') return { ...part, fault, whole: { ...copy, ...index } };
      fault ??= { code: 'index-unreadable', detail: index };
    }
    return { ...part, fault };
  };
  const [data, indices] = await Promise.all([findCopies(files, name, 'pack'), Promise.all(format.suffixes.map(read))]);
  return { name, listed, data, indices, revisions: indices[0]?.whole?.revisions };
}

async function judgeData(
  files: Transport,
  pack: StoredPack,
  matchesName: (copy: StoredFile) => Promise<boolean>,
): Promise<StoredPack> {
  const reach = Math.max(...pack.indices.map(({ whole }) => whole?.reach ?? 0));
  let { fault } = pack.data;
  for (const copy of pack.data.copies) {
    if (reach >= copy.size || !(await hasBothEnds(files, copy)))
      fault ??= {
        code: 'pack-size',
        detail: `is cut short or overwritten: its ${copy.size} bytes are not a whole pack`,
      };
    else if (await matchesName(copy)) return { ...pack, data: { ...pack.data, fault, whole: copy } };
    else fault ??= { code: 'pack-checksum', detail: 'is damaged inside: its MD5 is not the one in its name' };
  }
  return { ...pack, data: { ...pack.data, fault } };
}
