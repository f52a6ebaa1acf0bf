/** Turns whole texts into the records of a new pack. */
import { pipeline, Readable } from 'node:stream';
import { promisify } from 'node:util';
import { createDeflate, createGzip, gzip, gzipSync } from 'node:zlib';
import { frameOf, SMALL_BYTES } from '../records/container';
import { GroupBuilder } from '../records/group-builder';
import { groupHeader, lengthBytes, WHOLE } from '../records/groups';
import { fileOf, SORTS, type Key, type Sort } from '../records/keys';
import { KnitEnvelope } from '../records/knits';
import { familyOf } from '../records/order';
import type { StoredRecord } from '../records/reading';
import { isGrouped } from './layout';
import type { NewEntry } from './new-index';
import type { NewPack } from './new-pack';

/** Reading one text costs decompressing its group. These are the sizes at which Breezy ends one. */
const GROUP_BYTES = 4 * 1024 * 1024;
const MIXED_GROUP_BYTES = GROUP_BYTES / 2;
/** How much other threads may be compressing while the next group is filled. */
const CLOSING_BYTES = 1.5 * GROUP_BYTES;

/** Beyond this, the largest group of pages is ended early. */
const FILLING_PAGES_BYTES = 4 * GROUP_BYTES;

interface Filling {
  readonly sort: Sort;
  readonly builder: GroupBuilder;
  /** Each with its place in the group. */
  readonly members: [NewEntry, string][];
  file?: string;
  /** Of that file's texts. */
  largest: number;
}

export class Encoder {
  /** One for each sort, and for each family of pages. */
  private readonly filling = new Map<string, Filling>();
  private fillingPages = 0;
  private readonly closing: { size: number; members: Filling['members']; record: Promise<Buffer[]> }[] = [];

  constructor(private readonly pack: NewPack) {}

  async add(sort: Sort, { key, parents, bytes }: StoredRecord): Promise<void> {
    const entry = { parents, value: '' };
    if (isGrouped(this.pack.format)) await this.addToGroup(sort, key, entry, bytes);
    else {
      const envelope = new KnitEnvelope();
      envelope.see(bytes);
      const [before, after] = envelope.close(key);
      const content = Buffer.concat([before, bytes, after]);
      const body = content.length <= SMALL_BYTES ? gzipSync(content) : await promisify(gzip)(content);
      entry.value = (envelope.lacksNewline ? 'N' : ' ') + (await this.pack.append([frameOf(body.length), body]));
    }
    this.pack.indices[sort].recent.set(key, entry);
  }

  /** A record starts with its sizes, so a text that is too large for memory passes through two files beside the pack. */
  async addLarge(sort: Sort, key: Key, parents: readonly Key[], chunks: AsyncIterable<Buffer>): Promise<void> {
    const { pack } = this;
    const [grouped, envelope] = [isGrouped(pack.format), new KnitEnvelope()];
    async function* seen(): AsyncGenerator<Buffer> {
      for await (const chunk of chunks) yield (envelope.see(chunk), chunk);
    }
    async function* between(before: Buffer, suffix: string, size: number, after?: Buffer): AsyncGenerator<Buffer> {
      yield before;
      yield* pack.files.getStream(pack.pathOf(suffix), size);
      if (after) yield after;
      await pack.files.delete(pack.pathOf(suffix));
    }
    const { size } = await pack.put('text', seen());
    const [before, after] = grouped ? [Buffer.from([WHOLE, ...lengthBytes(size)])] : envelope.close(key);
    const compressor = (grouped ? createDeflate : createGzip)({ chunkSize: SMALL_BYTES });
    const content = Readable.from(between(before, 'text', size, after), { objectMode: false });
    // A failure reaches us through the compressor.
    const body = await pack.put(
      'zlib',
      pipeline(content, compressor, () => undefined),
    );
    const header = grouped ? groupHeader(body.size, before.length + size) : frameOf(body.size);
    const place = await pack.append(between(header, 'zlib', body.size));
    const value = grouped ? `${place} 0 ${before.length + size}` : (envelope.lacksNewline ? 'N' : ' ') + place;
    pack.indices[sort].recent.set(key, { parents, value });
  }

  /** Gives every text of these sorts its place in the pack. */
  async flush(sorts = SORTS): Promise<void> {
    for (const [name, { sort }] of [...this.filling]) if (sorts.includes(sort)) await this.close(name);
    await this.writeDownTo(-1);
  }

  private async close(name: string): Promise<void> {
    const group = this.filling.get(name);
    if (!group) return;
    this.filling.delete(name);
    if (group.sort === 'page') this.fillingPages -= group.builder.length;
    const record = group.builder.close();
    record.catch(() => undefined);
    this.closing.push({ size: group.builder.length, members: group.members, record });
    await this.writeDownTo(CLOSING_BYTES);
    if (this.pack.pacer.isDue) await this.pack.pacer.pause();
  }

  private async addToGroup(sort: Sort, key: Key, entry: NewEntry, bytes: Buffer): Promise<void> {
    const [file, name] = [fileOf(key), sort === 'page' ? familyOf(bytes) : sort];
    const group = this.filling.get(name) ?? { sort, builder: new GroupBuilder(), members: [], largest: 0 };
    this.filling.set(name, group);
    const { builder } = group;
    const [start, isSameFile] = [builder.length, group.file === file];
    // However large a file is, its versions may take as much room again.
    if (!builder.add(bytes, isSameFile ? Math.max(GROUP_BYTES, 2 * group.largest) : MIXED_GROUP_BYTES)) {
      await this.close(name);
      return this.addToGroup(sort, key, entry, bytes);
    }
    group.members.push([entry, bytes.length > 0 ? `${start} ${builder.length}` : '0 0']);
    [group.file, group.largest] = [file, Math.max(bytes.length, isSameFile ? group.largest : 0)];
    if (sort !== 'page' || (this.fillingPages += builder.length - start) <= FILLING_PAGES_BYTES) return;
    const sizeOf = ([, each]: [string, Filling]): number => (each.sort === 'page' ? each.builder.length : 0);
    await this.close([...this.filling].reduce((most, each) => (sizeOf(each) > sizeOf(most) ? each : most))[0]);
  }

  private async writeDownTo(bytes: number): Promise<void> {
    for (let group; this.closing.reduce((sum, { size }) => sum + size, 0) > bytes && (group = this.closing.shift());) {
      const place = await this.pack.append(await group.record);
      for (const [entry, within] of group.members) entry.value = `${place} ${within}`;
    }
  }
}
