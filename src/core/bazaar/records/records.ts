/** Finds and reads the records of some packs, wherever their files are now. */
import type { Transport } from '../../transport/transport';
import type { IndexEntry } from '../indices';
import { isGrouped, type PackFormat } from '../packs/layout';
import { placeOf } from '../packs/pack-files';
import type { StoredPack } from '../packs/stock';
import { applyKnitDelta, knitLines, openGroup, textInGroup } from './encodings';

export interface Found extends IndexEntry {
  readonly suffix: string;
  /** Of its pack. */
  readonly path: string;
}

const GROUPS_KEPT = 6;
/** Breezy stores a whole text after 200 deltas at most, so a longer chain is a circle. */
const LONGEST_CHAIN = 1000;

export class Records {
  private readonly packs: readonly StoredPack[];
  private readonly groups = new Map<string, Buffer>();

  constructor(
    private readonly files: Transport,
    readonly format: PackFormat,
    packs: readonly StoredPack[],
  ) {
    // The largest has most keys, so most look-ups end there.
    this.packs = packs.toSorted((left, right) => (right.data.whole?.size ?? 0) - (left.data.whole?.size ?? 0));
  }

  /** Look-ups are quickest in key order. */
  async find(suffix: string, key: readonly string[]): Promise<Found | undefined> {
    const position = this.format.suffixes.indexOf(suffix);
    for (const { data, indices } of this.packs) {
      const entry = await indices[position]?.whole?.index?.get(key);
      if (entry && data.whole) return { ...entry, suffix, path: data.whole.path };
    }
    return undefined;
  }

  /** Gives `undefined` if it is a delta against a record that is not there. */
  async read(found: Found): Promise<string | undefined> {
    if (!isGrouped(this.format)) return this.readKnit(found);
    const [offset, , start = 0, end = 0] = placeOf(found.value);
    const key = `${found.path} ${offset}`;
    const group = this.groups.get(key) ?? openGroup(await this.bytesOf(found));
    this.groups.delete(key);
    this.groups.set(key, group);
    for (const [oldest] of this.groups) if (this.groups.size > GROUPS_KEPT) this.groups.delete(oldest);
    return textInGroup(group, start, end);
  }

  async textOf(suffix: string, key: string): Promise<string | undefined> {
    const found = await this.find(suffix, [key]);
    return found && this.read(found);
  }

  /** The revision of some record that is absent, although a knit's delta is against it. */
  async findAbsentBase(): Promise<string | undefined> {
    if (isGrouped(this.format)) return undefined;
    for (const { suffix, whole } of this.packs.flatMap(({ indices }) => indices))
      for await (const { references } of whole?.index?.entries() ?? []) {
        const base = references[1]?.[0];
        if (base && !(await this.find(suffix, base))) return base.at(-1);
      }
    return undefined;
  }

  private async readKnit(newest: Found): Promise<string | undefined> {
    const deltas: string[][] = [];
    for (let found: Found | undefined = newest; found && deltas.length < LONGEST_CHAIN;) {
      const lines = knitLines(await this.bytesOf(found));
      const base: readonly string[] | undefined = found.references[1]?.[0];
      if (!base) return deltas.reduceRight(applyKnitDelta, lines).join('\n');
      deltas.push(lines);
      found = await this.find(found.suffix, base);
    }
    return undefined;
  }

  private async bytesOf({ path, value }: Found): Promise<Buffer> {
    const [offset = 0, length = 0] = placeOf(value);
    return Buffer.concat(await this.files.readRanges(path, [{ offset, length }]));
  }
}
