/** One pack, as a reader needs it. */
import { LockkeeperError } from '../../support/errors';
import type { Range } from '../../transport/backend';
import type { Transport } from '../../transport/transport';
import { joinKey, openIndex, type GraphIndex, type IndexEntry, type PageCache } from '../indices';
import { indexShape, type PackFormat } from './format';
import { SUFFIXES, type Key, type Sort } from './keys';

export type Lookup = Pick<GraphIndex, 'keyCount' | 'getMany' | 'entries'>;

export interface Pack {
  /** Of its data, for messages. */
  readonly path: string;
  /** Where it is known. What lies beyond is damage to single records. */
  readonly size?: number;
  readRanges(ranges: readonly Range[]): Promise<Buffer[]>;
  index(sort: Sort): Promise<Lookup | undefined>;
}

/** Bytes of a pack: a group, or a knit's record. */
export interface Place extends Range {
  readonly pack: Pack;
}

export interface Found extends Place {
  readonly key: Key;
  readonly parents: readonly Key[];
  /** Where it is in its group. */
  readonly start: number;
  readonly end: number;
  /** Of a knit's record: what it is a delta against. */
  readonly base: Key | undefined;
  /** Of a knit's record: the newline that it ends with is not the text's. */
  readonly lacksNewline: boolean;
}

/** A knit's entry starts with a flag, and a group's goes on with a place in the group. */
const VALUE = /^([N ]?)(\d{1,15}) (\d{1,15})(?: (\d{1,15}) (\d{1,15}))?$/;
const NONE: readonly Key[] = [];

export function foundIn(pack: Pack, { key, value, references: [parents, bases] }: IndexEntry): Found {
  const parts = VALUE.exec(value);
  if (!parts) throw new LockkeeperError('damaged', `An index of ${pack.path} points to no record in it.`);
  return {
    pack,
    key: joinKey(key),
    parents: parents?.length ? parents.map(joinKey) : NONE,
    offset: Number(parts[2]),
    length: Number(parts[3]),
    start: Number(parts[4] ?? 0),
    end: Number(parts[5] ?? 0),
    base: bases?.[0] && joinKey(bases[0]),
    lacksNewline: parts[1] === 'N',
  };
}

/** Each index is opened when it is first needed. `sizes` are in the format's order. */
export function openPack(
  files: Transport,
  format: PackFormat,
  pathOf: (suffix: string) => string,
  sizes: readonly number[],
  cache: PageCache,
): Pack {
  const opened = new Map<Sort, Promise<GraphIndex | undefined>>();
  const open = async (suffix: string): Promise<GraphIndex | undefined> => {
    const size = sizes[format.suffixes.indexOf(suffix)];
    if (size === undefined) return undefined;
    const [index, shape] = [await openIndex(files, pathOf(suffix), size, cache), indexShape(format, suffix)];
    if (index.shape.keyElements === shape.keyElements && index.shape.referenceLists === shape.referenceLists)
      return index;
    throw new LockkeeperError('damaged', `${pathOf(suffix)} is another sort of index.`);
  };
  return {
    path: pathOf('pack'),
    readRanges: (ranges) => files.readRanges(pathOf('pack'), ranges),
    index(sort) {
      const index = opened.get(sort) ?? open(SUFFIXES[sort]);
      opened.set(sort, index);
      index.catch(() => opened.delete(sort));
      return index;
    },
  };
}

/** Pack by pack, from the start of each. */
export function inStoredOrder(found: Iterable<Found>): Found[] {
  return [...groupBy(found, ({ pack }) => pack).values()].flatMap((some) =>
    some.sort((left, right) => left.offset - right.offset || left.start - right.start),
  );
}

export function groupBy<T, K>(items: Iterable<T>, keyOf: (item: T) => K): Map<K, T[]> {
  const groups = new Map<K, T[]>();
  for (const item of items) {
    const key = keyOf(item);
    if (!groups.get(key)?.push(item)) groups.set(key, [item]);
  }
  return groups;
}
