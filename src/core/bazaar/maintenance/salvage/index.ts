/** Finds what damaged packs still hold that no sound pack has. It only reads. */
import { tolerating } from '../../../support/errors';
import type { Transport } from '../../../transport/transport';
import { readableEntries, type IndexEntry } from '../../indices';
import { indexShape, isGrouped, type PackFormat } from '../../packs/layout';
import type { RevisionGraph } from '../../packs/pack-files';
import type { Selection } from '../../packs/selection';
import type { PackPart, StoredPack } from '../../packs/stock';
import { SUFFIXES, type Key, type Sort } from '../../records/keys';
import { foundIn, type Found, type Pack } from '../../records/pack';
import { Records } from '../../records/records';
import { Part } from './part';
import { shiftedBack } from './shifted';
import { findStrays, nameStrays } from './unindexed';
import { verifyGrouped, verifyKnits } from './verifying';

export interface Salvage {
  /** Of the records that verify, and nothing else. */
  readonly parts: readonly Pack[];
  readonly revisions: RevisionGraph;
  readonly kept: ReadonlyMap<Sort, number>;
  /** Of the records that an index names, those that can be had nowhere. */
  readonly lost: ReadonlyMap<Sort, number>;
  /** How many texts were found without their index, and so without their parents. */
  readonly orphans: number;
  /** Some index has lost entries, so more may be lost than is known. */
  readonly isUncounted: boolean;
}

/** Each vouches for the next. */
const ORDER: readonly Sort[] = ['revision', 'inventory', 'page', 'text', 'signature'];

export async function findSalvage(files: Transport, format: PackFormat, selection: Selection): Promise<Salvage> {
  const parts = new Map<Pack, Part>();
  const sound = Records.of(files, format, selection.chosen).list.packs();
  const known = new Records(format, { packs: () => [...sound, ...parts.values()] }, files.call.signal);
  const [kept, lost] = [new Map<Sort, number>(), new Map<Sort, number>()];
  const revisions = new Map<Key, readonly Key[]>();
  const lacking = async (sort: Sort, some: readonly Found[]): Promise<Found[]> => {
    const wanted = new Map(some.map((each) => [each.key, each]));
    for (const key of (await known.find(sort, wanted.keys())).keys()) wanted.delete(key);
    return [...wanted.values()];
  };
  const keep = async (sort: Sort, claimed: readonly Found[]): Promise<number> => {
    const verified = await (isGrouped(format) ? verifyGrouped : verifyKnits)(sort, await lacking(sort, claimed), known);
    for (const each of verified) {
      const part = parts.get(each.pack) ?? new Part(format, each.pack);
      parts.set(each.pack, part);
      part.add(sort, each);
      if (sort === 'revision') revisions.set(each.key, each.parents);
    }
    kept.set(sort, (kept.get(sort) ?? 0) + verified.length);
    return verified.length;
  };

  const copies: Copy[] = [];
  for (const pack of selection.damaged) copies.push(...(await copiesOf(files, format, pack)));
  let orphans = 0;
  for (const sort of ORDER.filter((each) => format.suffixes.includes(SUFFIXES[each]))) {
    // A delta's base may be in a pack that is read later.
    for (let gained = 1; gained > 0;) {
      gained = 0;
      for (const { claims } of copies) gained += await keep(sort, claims.get(sort) ?? []);
      if (isGrouped(format) || copies.length === 1) break;
    }
    for (const { strays, torn, own } of copies) {
      if (!torn.includes(sort) || strays.length === 0) continue;
      const found = await nameStrays(sort, strays, known, own);
      if (sort === 'revision') for (const { key } of found) own.add(key);
      const count = await keep(sort, found);
      if (sort === 'text') orphans += count;
    }
    const claimed = copies.flatMap(({ claims }) => claims.get(sort) ?? []);
    lost.set(sort, (await lacking(sort, claimed)).length);
  }
  const isUncounted = copies.some(({ torn }) => torn.length > 0);
  return { parts: [...parts.values()], revisions, kept, lost, orphans, isUncounted };
}

/** One file of a damaged pack's data. */
interface Copy {
  readonly claims: ReadonlyMap<Sort, readonly Found[]>;
  /** The sorts whose index is not whole. */
  readonly torn: readonly Sort[];
  readonly strays: Awaited<ReturnType<typeof findStrays>>;
  /** Its revisions. */
  readonly own: Set<Key>;
}

async function copiesOf(files: Transport, format: PackFormat, { data, indices }: StoredPack): Promise<Copy[]> {
  const entries = new Map<Sort, IndexEntry[]>();
  const torn: Sort[] = [];
  for (const sort of ORDER) {
    const index = indices.find(({ suffix }) => suffix === SUFFIXES[sort]);
    if (index) entries.set(sort, await entriesOf(files, format, index));
    if (index && !index.whole) torn.push(sort);
  }
  const copies: Copy[] = [];
  for (const { path, size } of data.whole
    ? [data.whole]
    : data.copies.length > 0
      ? data.copies
      : [{ path: data.home, size: 0 }]) {
    const pack = new Part(format, { path, size, readRanges: (ranges) => files.readRanges(path, ranges) });
    const claims = new Map<Sort, Found[]>();
    const settled = new Set<number>();
    for (const [sort, some] of entries) {
      const found: Found[] = [];
      for (const entry of some) {
        const each = await tolerating(
          Promise.resolve().then(() => foundIn(pack, entry)),
          'damaged',
        );
        // No record is that long, so it is the entry that is wrong.
        if (each && (!torn.includes(sort) || each.length <= Math.max(size, 1))) found.push(each);
      }
      claims.set(sort, found);
      if (!torn.includes(sort)) for (const { offset } of found) settled.add(offset);
    }
    const strays = torn.length > 0 ? await findStrays(pack, format, (at) => settled.has(at)) : [];
    copies.push({ claims, torn, strays, own: new Set(claims.get('revision')?.map(({ key }) => key)) });
    const shifted = torn.length === 0 && (await shiftedBack(pack, [...claims.values()].flat()));
    if (!shifted) continue;
    const part = new Part(format, shifted);
    const moved = [...claims].map(([sort, some]) => [sort, some.map((each) => ({ ...each, pack: part }))] as const);
    copies.push({ claims: new Map(moved), torn, strays: [], own: new Set() });
  }
  return copies;
}

async function entriesOf(files: Transport, format: PackFormat, part: PackPart): Promise<IndexEntry[]> {
  const entries: IndexEntry[] = [];
  if (part.whole?.index) for await (const entry of part.whole.index.entries()) entries.push(entry);
  else
    for (const { path } of part.copies.filter(({ size }) => size > 0))
      for (const entry of readableEntries(await files.get(path), format.index, indexShape(format, part.suffix)))
        entries.push(entry);
  return entries;
}
