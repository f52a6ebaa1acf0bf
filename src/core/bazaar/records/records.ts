/** Finds and reads the records of some packs. Ask for many keys at once: each call costs a few round trips. */
import { hasCode, LockkeeperError } from '../../support/errors';
import { mapBounded } from '../../support/work-queue';
import type { Transport } from '../../transport/transport';
import { mergeIndices } from '../indices';
import { isGrouped, type PackFormat } from './format';

import { mostBytesOf } from './container';
import { GroupReader } from './group-reader';
import { showKey, SUFFIXES, type Key, type Sort } from './keys';
import { readKnits } from './knit-reader';
import { Pacer } from './pacer';
import { foundIn, type Found, type Lookup, type Pack } from './pack';
import type { Reading, ReadOptions, StoredRecord } from './reading';

export interface PackList {
  /** Of a key that several have, the first one's record counts. */
  readonly packs: () => readonly Pack[];
  /** Looks again at which packs there are. */
  readonly reload?: () => Promise<unknown>;
}

/** Those files of a pack that have a whole copy. The indices are in the format's order. */
interface WholeFiles {
  readonly data: { readonly whole?: { readonly path: string; readonly size: number } };
  readonly indices: readonly { readonly whole?: { readonly index?: Lookup } }[];
}

const AT_ONCE = 32;

export class Records {
  readonly groups = new GroupReader();
  readonly pacer: Pacer;

  constructor(
    readonly format: PackFormat,
    readonly list: PackList,
    signal?: AbortSignal,
  ) {
    this.pacer = new Pacer(signal);
  }

  /** Of the packs' whole files, wherever those are now. */
  static of(files: Transport, format: PackFormat, stored: readonly WholeFiles[]): Records {
    const packs = stored.flatMap(({ data: { whole }, indices }): Pack | never[] =>
      whole
        ? {
            path: whole.path,
            size: whole.size,
            readRanges: (ranges) => files.readRanges(whole.path, ranges),
            index: (sort) => Promise.resolve(indices[format.suffixes.indexOf(SUFFIXES[sort])]?.whole?.index),
          }
        : [],
    );
    packs.sort((left, right) => (right.size ?? 0) - (left.size ?? 0));
    return new Records(format, { packs: () => packs }, files.call.signal);
  }

  /** Those of the keys that are there. */
  async find(sort: Sort, keys: Iterable<Key>): Promise<Map<Key, Found>> {
    const wanted = this.list.packs().length > 0 ? [...new Set(keys)].sort() : [];
    if (wanted.length === 0) return new Map();
    return this.retrying(async () => {
      const lookUp = async (pack: Pack): Promise<Found[]> =>
        ((await (await pack.index(sort))?.getMany(wanted)) ?? []).map((entry) => foundIn(pack, entry));
      const found = new Map<Key, Found>();
      for (const some of await mapBounded(this.list.packs(), AT_ONCE, lookUp))
        for (const each of some) if (!found.has(each.key)) found.set(each.key, each);
      return found;
    });
  }

  /** Every key of the sort, in key order. */
  all(sort: Sort): Promise<Map<Key, Found>> {
    return this.retrying(async () => {
      const found = new Map<Key, Found>();
      for await (const each of (await this.walk(sort)).entries) found.set(each.key, each);
      return found;
    });
  }

  /** Like `all`, but it keeps nothing in memory, and fails if a pack goes away. `count` counts a key for each pack. */
  async walk(
    sort: Sort,
    choose = (first: Found, _others: readonly Found[]): Found => first,
  ): Promise<{ count: number; entries: AsyncIterable<Found> }> {
    const opened = await mapBounded(this.list.packs(), AT_ONCE, async (pack) => ({
      pack,
      index: await pack.index(sort),
    }));
    const holders = opened.flatMap(({ pack, index }) => (index ? { pack, index } : []));
    async function* entries(): AsyncGenerator<Found> {
      for await (const [first, ...others] of mergeIndices(holders))
        yield choose(
          foundIn(first.holder.pack, first.entry),
          others.map(({ holder, entry }) => foundIn(holder.pack, entry)),
        );
    }
    return { count: holders.reduce((sum, { index }) => sum + index.keyCount, 0), entries: entries() };
  }

  /** Each key's whole text, once, in the order that is quickest. */
  async *read(sort: Sort, keys: Iterable<Key>, options: ReadOptions = {}): AsyncGenerator<StoredRecord> {
    const unread = new Set(keys);
    const { onUnreadable } = options;
    const reading = this.reading(sort, {
      onUnreadable: onUnreadable && ((key, error) => unread.delete(key) && onUnreadable(key, error)),
    });
    while (unread.size > 0) {
      const packs = this.list.packs();
      try {
        for await (const record of this.readFound(sort, await this.require(sort, unread, reading), reading)) {
          unread.delete(record.key);
          yield record;
        }
        return;
      } catch (error) {
        await this.recover(error, packs);
      }
    }
  }

  /** One whole text, or `undefined` if the key is absent. */
  async get(sort: Sort, key: Key): Promise<Buffer | undefined> {
    for await (const { bytes } of this.read(sort, (await this.find(sort, [key])).keys())) return bytes;
    return undefined;
  }

  /** Like `find`, but an absent key is unreadable. */
  async require(sort: Sort, keys: Iterable<Key>, { onUnreadable }: ReadOptions): Promise<Map<Key, Found>> {
    const wanted = [...keys];
    const found = await this.find(sort, wanted);
    for (const key of wanted) {
      if (found.has(key)) continue;
      const error = new LockkeeperError('damaged', `The repository lacks the ${sort} ${showKey(key)}. Check it.`);
      if (!onUnreadable) throw error;
      onUnreadable(key, error);
    }
    return found;
  }

  readFound(sort: Sort, found: ReadonlyMap<Key, Found>, reading: Reading): AsyncGenerator<StoredRecord> {
    return isGrouped(this.format)
      ? this.groups.read(found.values(), reading)
      : readKnits(found, (keys) => this.find(sort, keys), reading);
  }

  reading(sort: Sort, { onUnreadable }: ReadOptions = {}): Reading {
    return { onUnreadable, most: mostBytesOf(sort), pacer: this.pacer };
  }

  /** Does the work again whenever another process has repacked under it. */
  async retrying<T>(work: () => Promise<T>): Promise<T> {
    for (;;) {
      const packs = this.list.packs();
      try {
        return await work();
      } catch (error) {
        await this.recover(error, packs);
      }
    }
  }

  /** Throws the error, unless one of the packs has been retired, which explains it. */
  private async recover(error: unknown, packs: readonly Pack[]): Promise<void> {
    if (!this.list.reload || !hasCode(error, 'not-found', 'short-read', 'damaged')) throw error;
    await this.list.reload();
    const listed = new Set(this.list.packs());
    if (packs.some((pack) => !listed.has(pack))) return;
    throw error.code === 'damaged' ? error : new LockkeeperError('damaged', `A pack is not whole. ${error.message}`);
  }
}
