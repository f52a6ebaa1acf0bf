/** The entries of one index of a new pack. So that memory stays bounded, the older ones wait in sorted files. */
import { createIndexWriter, mergeIndices, type IndexEntry, type IndexFormat, type IndexShape } from '../indices';
import type { Key } from '../records/keys';
import type { Pacer } from '../records/pacer';
import type { Lookup } from '../records/pack';

export interface NewEntry {
  readonly parents: readonly Key[];
  readonly base?: Key;
  /** Empty until the record has its place. */
  value: string;
}

export class NewIndex implements Lookup {
  readonly recent = new Map<Key, NewEntry>();
  readonly older: Lookup[] = [];

  constructor(
    private readonly shape: IndexShape,
    private readonly pacer: Pacer,
  ) {}

  get keyCount(): number {
    return this.older.reduce((sum, { keyCount }) => sum + keyCount, this.recent.size);
  }

  async getMany(keys: readonly Key[]): Promise<IndexEntry[]> {
    const older = await Promise.all(this.older.map((index) => index.getMany(keys)));
    return keys.flatMap((key) => this.entryOf(key) ?? []).concat(...older);
  }

  async *entries(): AsyncGenerator<IndexEntry> {
    const indices = [{ entries: () => this.recentEntries() }, ...this.older];
    for await (const [{ entry }] of mergeIndices(indices.map((index) => ({ index })))) yield entry;
  }

  /** The file, in chunks. */
  encode(format: IndexFormat): AsyncGenerator<Buffer> {
    return this.chunksOf(format, this.older.length > 0 ? this.entries() : this.recentEntries());
  }

  /** Every recent entry must have its value. `store` keeps a file, and opens it. */
  async spill(store: (chunks: AsyncIterable<Buffer>) => Promise<Lookup>): Promise<void> {
    this.older.push(await store(this.chunksOf('btree', this.recentEntries())));
    this.recent.clear();
  }

  private async *chunksOf(format: IndexFormat, entries: AsyncIterable<IndexEntry>): AsyncGenerator<Buffer> {
    const writer = createIndexWriter(format, this.shape);
    for await (const entry of entries) writer.add(entry);
    for (const chunk of writer.finish()) {
      if (this.pacer.isDue) await this.pacer.pause();
      yield chunk;
    }
  }

  private async *recentEntries(): AsyncGenerator<IndexEntry> {
    for (const key of [...this.recent.keys()].sort()) {
      if (this.pacer.isDue) await this.pacer.pause();
      const entry = this.entryOf(key);
      if (entry) yield entry;
    }
  }

  private entryOf(key: Key): IndexEntry | undefined {
    const entry = this.recent.get(key);
    if (!entry) return undefined;
    const references = [entry.parents.map((parent) => [parent]), entry.base === undefined ? [] : [[entry.base]]];
    return { key: [key], value: entry.value, references: references.slice(0, this.shape.referenceLists) };
  }
}
