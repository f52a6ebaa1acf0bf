/** Some records of a pack, with their index in memory. */
import type { Range } from '../../../transport/backend';
import { indexShape, isGrouped, type PackFormat } from '../../records/format';
import { SORTS, SUFFIXES, type Sort } from '../../records/keys';
import { Pacer } from '../../records/pacer';
import type { Found, Pack } from '../../records/pack';
import { NewIndex } from '../../packs/new-index';

export type Data = Omit<Pack, 'index'>;

export class Part implements Pack {
  readonly path: string;
  readonly size?: number;
  readonly indices: Readonly<Record<Sort, NewIndex>>;

  constructor(
    private readonly format: PackFormat,
    readonly data: Data,
  ) {
    [this.path, this.size] = [data.path, data.size];
    const indexOf = (sort: Sort): NewIndex => new NewIndex(indexShape(format, SUFFIXES[sort]), new Pacer(undefined));
    this.indices = Object.fromEntries(SORTS.map((sort) => [sort, indexOf(sort)])) as Record<Sort, NewIndex>;
  }

  /** Of one record that is in memory. */
  static of(format: PackFormat, path: string, record: Buffer): Part {
    const slice = ({ offset, length }: Range): Buffer => record.subarray(offset, offset + length);
    return new Part(format, { path, size: record.length, readRanges: (ranges) => Promise.resolve(ranges.map(slice)) });
  }

  readRanges(ranges: readonly Range[]): Promise<Buffer[]> {
    return this.data.readRanges(ranges);
  }

  index(sort: Sort): Promise<NewIndex> {
    return Promise.resolve(this.indices[sort]);
  }

  add(sort: Sort, { key, parents, base, lacksNewline, offset, length, start, end }: Omit<Found, 'pack'>): void {
    const place = `${offset} ${length}`;
    const value = isGrouped(this.format) ? `${place} ${start} ${end}` : (lacksNewline ? 'N' : ' ') + place;
    this.indices[sort].recent.set(key, { parents, base, value });
  }
}
