/** Takes records into a write group's pack. No key gets in twice, since Breezy cannot repack two records that differ. */
import { LockkeeperError } from '../../support/errors';
import { limits } from '../../support/limits';
import { displayUrl } from '../../support/location';
import { joinKey } from '../indices';
import { chooseEntry } from '../records/duplicates';
import type { Key, Sort } from '../records/keys';
import type { Found, Lookup } from '../records/pack';
import type { ReadOptions } from '../records/reading';
import type { Records } from '../records/records';
import { slicesOf } from '../records/slices';
import { copyFound, counter, type Copying } from './copying';
import { Encoder } from './encoder';
import type { NewPack } from './new-pack';
import { accept, type NewRecord } from './new-record';
import { PackRepository } from './repository';

export interface CopyOptions extends ReadOptions {
  /** The records are this repository's already, so a revision among them need not be complete. */
  readonly moves?: boolean;
  /** Well-filled groups are compressed again too. */
  readonly recompresses?: boolean;
}

export class Intake {
  /** The revisions that are new to the repository, with their parents. */
  readonly revisions = new Map<Key, readonly Key[]>();
  private readonly encoder: Encoder;

  /** @param staying What the repository has without the new pack. */
  constructor(
    private readonly repository: PackRepository,
    private readonly staying: Records,
    private readonly pack: NewPack,
    private readonly onProgress?: (stage: string) => void,
  ) {
    this.encoder = new Encoder(pack);
  }

  async add(sort: Sort, record: NewRecord): Promise<boolean> {
    const [key, parents] = [record.key, [...(record.parents ?? [])]];
    const bytes = await accept(this.pack.format, sort, record);
    if ((await this.lacking(sort, [key])).length === 0) return false;
    if (Buffer.isBuffer(bytes)) await this.encoder.add(sort, { key, parents, bytes });
    else await this.encoder.addLarge(sort, key, parents, bytes);
    if (sort === 'revision') this.revisions.set(key, parents);
    if (this.pack.pacer.isDue) await this.pack.pacer.pause();
    return true;
  }

  async copy(source: Records, sort: Sort, keys: readonly Key[], options: CopyOptions): Promise<number> {
    this.requireSameFormat(source);
    const before = this.pack.indices[sort].keyCount;
    await source.retrying(async () => {
      const found = await source.require(sort, await this.lacking(sort, keys), options);
      const onCopied = counter(sort, found.size, this.onProgress);
      await this.take(source, sort, found, options, { onCopied, lacking: (bases) => this.lacking(sort, bases) });
    });
    return this.pack.indices[sort].keyCount - before;
  }

  async copyAll(source: Records, sort: Sort, options: CopyOptions): Promise<void> {
    this.requireSameFormat(source);
    const index = this.pack.indices[sort];
    const lacking = async (bases: readonly Key[]): Promise<Key[]> => {
      const coming = await source.find(sort, options.onUnreadable ? [] : bases);
      return this.lacking(
        sort,
        bases.filter((base) => !coming.has(base)),
      );
    };
    await source.retrying(async () => {
      const { count, entries } = await source.walk(sort, options.onUnreadable ? undefined : chooseEntry);
      const onCopied = counter(sort, count, this.onProgress);
      // Moving entries out ends their groups. That costs room only with pages, whose versions lie far apart.
      const most = sort === 'page' || count < limits.packRunKeys ? limits.packRunKeys : limits.packSliceKeys;
      // The slices share no key, so none needs comparing with those before it. Earlier entries must be in `older` for that.
      if (index.recent.size > 0 && index.recent.size + count >= most) await this.spill(sort);
      const older = [...index.older];
      for await (const found of slicesOf(sort, entries, count, this.pack.keep, source.pacer)) {
        await this.dropPresent(sort, found, older);
        await this.take(source, sort, found, options, { onCopied, lacking });
        found.clear();
        if (index.recent.size >= most) await this.spill(sort);
      }
    });
    await (index.older.length > 0 && index.recent.size > 0 ? this.spill(sort) : this.encoder.flush([sort]));
    source.groups.forget();
  }

  /** Gives every record its place in the pack. */
  flush(): Promise<void> {
    return this.encoder.flush();
  }

  private async take(
    source: Records,
    sort: Sort,
    found: ReadonlyMap<Key, Found>,
    options: CopyOptions,
    copying: Pick<Copying, 'lacking' | 'onCopied'>,
  ): Promise<void> {
    const { pack, encoder } = this;
    const [reading, recompresses] = [source.reading(sort, options), !!options.recompresses];
    try {
      await copyFound({ ...copying, pack, encoder, source, sort, reading, recompresses }, found);
    } finally {
      // A second try passes over those that the first has taken.
      if (sort === 'revision' && !options.moves)
        for (const { key, parents } of found.values())
          if (this.pack.indices.revision.recent.has(key)) this.revisions.set(key, parents);
    }
  }

  private async spill(sort: Sort): Promise<void> {
    await this.encoder.flush([sort]);
    await this.pack.spill(sort);
  }

  private async lacking(sort: Sort, keys: readonly Key[]): Promise<Key[]> {
    const fresh = new Set(keys);
    await this.dropPresent(sort, fresh, this.pack.indices[sort].older);
    return [...fresh];
  }

  private async dropPresent(sort: Sort, keys: Set<Key> | Map<Key, Found>, older: readonly Lookup[]): Promise<void> {
    const { recent } = this.pack.indices[sort];
    for (const key of keys.keys()) if (recent.has(key)) keys.delete(key);
    for (const index of older)
      for (const { key } of await index.getMany([...keys.keys()].sort())) keys.delete(joinKey(key));
    for (const key of (await this.staying.find(sort, keys.keys())).keys()) keys.delete(key);
  }

  private requireSameFormat(source: Records): void {
    const { marker, files } = this.repository;
    if (source instanceof PackRepository && source.marker !== marker)
      throw new LockkeeperError(
        'unsupported',
        `${displayUrl(source.files.url)} and ${displayUrl(files.url)} have different formats. Convert the older with "brz upgrade".`,
      );
  }
}
