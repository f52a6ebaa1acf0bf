/** The entries of one index of a new pack. So that memory stays bounded, the older ones wait in sorted files. */
import { createIndexWriter, mergeIndices, TAKEN, type IndexEntry, type IndexFormat, type IndexShape } from '../indices';
import { streamPlace } from '../records/fetching';
import type { Key } from '../records/keys';
import type { Pacer } from '../records/pacer';
import type { Lookup, Place } from '../records/pack';
import type { Keep } from '../records/slices';

/** So much of the end of an index may wait in memory for its start. */
const WAITING_BYTES = 2 * 1024 * 1024;

const SORTED_AT_ONCE = 4096;

/** It sorts a part at a time, so that the caller can pause. The keys are distinct. */
function* inOrder(keys: Key[]): Generator<Key> {
  if (keys.length <= SORTED_AT_ONCE) return yield* keys.sort();
  const pivot = keys[Math.floor(Math.random() * keys.length)] ?? '';
  const [lower, others] = [[] as Key[], [] as Key[]];
  for (const key of keys) (key < pivot ? lower : others).push(key);
  yield* inOrder(lower);
  yield* inOrder(others);
}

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
  async *encode(format: IndexFormat, keep: Keep): AsyncGenerator<Buffer> {
    const writer = createIndexWriter(format, this.shape);
    const kept: Place[] = [];
    for await (const entry of this.older.length > 0 ? this.entries() : this.recentEntries()) {
      writer.add(entry);
      const bytes = writer.takePages?.(WAITING_BYTES);
      if (bytes) kept.push({ pack: await keep(bytes), offset: 0, length: bytes.length });
    }
    for (const chunk of writer.finish()) {
      if (this.pacer.isDue) await this.pacer.pause();
      if (chunk !== TAKEN) yield chunk;
      else for (const place of kept) yield* streamPlace(place);
    }
  }

  /** Every recent entry must have its value. `store` keeps a file, and opens it. */
  async spill(store: (chunks: Iterable<Buffer>) => Promise<Lookup>): Promise<void> {
    const writer = createIndexWriter('btree', this.shape, { isTemporary: true });
    for await (const entry of this.recentEntries()) writer.add(entry);
    this.older.push(await store(writer.finish()));
    this.recent.clear();
  }

  private async *recentEntries(): AsyncGenerator<IndexEntry> {
    for (const key of inOrder([...this.recent.keys()])) {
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
