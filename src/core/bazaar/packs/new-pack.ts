/** Writes a pack and its indices in `upload/`, and reads them back. No reader of the repository sees them. */
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { PassThrough } from 'node:stream';
import { LockkeeperError } from '../../support/errors';
import { formatBytes } from '../../support/format';
import { mapBounded, together } from '../../support/work-queue';
import { STREAM_CHUNK_BYTES } from '../../transport/streams';
import { randomName, type Transport } from '../../transport/transport';
import { openIndex, PageCache } from '../indices';
import { SORTS, SUFFIXES, type Sort } from '../records/keys';
import { Pacer } from '../records/pacer';
import type { Pack } from '../records/pack';
import { fileModeIn } from './collection';
import { indexShape, UPLOAD, type PackFormat } from './layout';
import { NewIndex } from './new-index';
import { PACK_END, PACK_START } from './pack-files';
import { deleteLitter } from './litter';

const AT_ONCE = 8;

export interface FinishedPack extends Pack {
  readonly name: string;
  readonly size: number;
  /** As `pack-names` gives them. */
  readonly indexSizes: readonly number[];
  readonly pathOf: (suffix: string) => string;
}

interface Written {
  readonly size: number;
  readonly digest: string;
}

export class NewPack {
  readonly indices: Readonly<Record<Sort, NewIndex>>;
  readonly pacer: Pacer;
  size = PACK_START.length;
  private readonly stem = randomName();
  private readonly cache = new PageCache(STREAM_CHUNK_BYTES);
  private readonly paths = new Set<string>();
  private readonly stream = new PassThrough({ objectMode: true, highWaterMark: 1 });
  private writing: Promise<Written> | undefined;
  private mode: Promise<number | undefined> | undefined;
  private waiting: Buffer[] = [Buffer.from(PACK_START)];
  private sent = 0;
  private kept = 0;
  /** A record was cut short, so what follows would be misplaced. */
  private isTorn = false;

  /** @param files `.bzr/repository` */
  constructor(
    readonly files: Transport,
    readonly format: PackFormat,
    private readonly onProgress?: (stage: string) => void,
  ) {
    this.pacer = new Pacer(files.call.signal);
    const indexOf = (sort: Sort): NewIndex => new NewIndex(indexShape(format, SUFFIXES[sort]), this.pacer);
    this.indices = Object.fromEntries(SORTS.map((sort) => [sort, indexOf(sort)])) as Record<Sort, NewIndex>;
    this.stream.on('error', () => undefined);
  }

  readonly pathOf = (suffix: string): string => `${UPLOAD}/${this.stem}.${suffix}`;

  /** All of it is still in memory. */
  get isSmall(): boolean {
    return this.sent === 0;
  }

  /** Writes one record, and gives its offset and length as an index has them. One call at a time. */
  async append(chunks: Iterable<Buffer> | AsyncIterable<Buffer>): Promise<string> {
    if (this.isTorn) throw new LockkeeperError('io', 'A record could not be written to its end. Try again.');
    const offset = this.size;
    try {
      for await (const chunk of chunks) {
        this.waiting.push(chunk);
        if ((this.size += chunk.length) - this.sent >= STREAM_CHUNK_BYTES || this.waiting.length > 4096)
          await this.send();
      }
    } catch (error) {
      this.isTorn = this.size > offset;
      throw error;
    }
    return `${offset} ${this.size - offset}`;
  }

  /**
   * Once it returns, the files are on the disk.
   * @param label Starts the name of the last record.
   * @param check Runs as soon as the pack can be read.
   */
  async finish(label = '', check?: (pack: Pack) => Promise<void>): Promise<FinishedPack> {
    // An empty record with a random name makes the MD5 new. So no file of another pack, whether listed, obsolete or
    // being written by another process, can have this one's name.
    await this.append([Buffer.from(`B0\n${label}${this.stem}\n\n${PACK_END}`)]);
    // Kept, a small pack can be checked without a round trip.
    const whole = this.isSmall ? Buffer.concat(this.waiting) : undefined;
    const endPack = async (): Promise<Written> => {
      const { writing } = await this.send();
      this.stream.end();
      return writing;
    };
    this.onProgress?.('Writing the indices');
    const sorts = this.format.suffixes.flatMap((suffix) => SORTS.filter((sort) => SUFFIXES[sort] === suffix));
    const writing = mapBounded([undefined, ...sorts], AT_ONCE, async (sort) => {
      const suffix = sort ? SUFFIXES[sort] : 'pack';
      const written = await (sort
        ? this.put(suffix, this.indices[sort].encode(this.format.index, this.keep))
        : endPack());
      await this.files.flush(this.pathOf(suffix));
      return this.verify(suffix, written);
    });
    const path = this.pathOf('pack');
    const readable: Pack = {
      path,
      size: this.size,
      index: (sort) => Promise.resolve(this.indices[sort]),
      readRanges: async (ranges) =>
        whole
          ? ranges.map(({ offset, length }) => whole.subarray(offset, offset + length))
          : this.files.readRanges(path, ranges),
    };
    if (!whole) await writing;
    const [[pack, ...indices]] = await together([writing, check?.(readable)]);
    const indexSizes = indices.map(({ size }) => size);
    return { ...readable, name: pack?.digest ?? '', size: this.size, indexSizes, pathOf: this.pathOf };
  }

  /** Deletes whatever it still has in `upload/`. It never fails. */
  async discard(): Promise<void> {
    this.stream.destroy();
    await this.writing?.catch(() => undefined);
    await deleteLitter(this.files, [...this.paths]);
    this.paths.clear();
  }

  /** The pack and its indices have moved out of `upload/`. */
  forget(): void {
    for (const suffix of ['pack', ...this.format.suffixes]) this.paths.delete(this.pathOf(suffix));
  }

  /** Moves the sort's entries, which must have their values, out of memory. */
  spill(sort: Sort): Promise<void> {
    const suffix = `${this.indices[sort].older.length}.${SUFFIXES[sort]}`;
    return this.indices[sort].spill(async (chunks) =>
      openIndex(this.files, this.pathOf(suffix), (await this.put(suffix, chunks)).size, this.cache),
    );
  }

  /** Moves bytes out of memory, until `discard`. */
  readonly keep = async (bytes: Buffer): Promise<Pack> => {
    const suffix = `${this.kept++}.kept`;
    const path = this.pathOf(suffix);
    const { size } = await this.verify(suffix, await this.put(suffix, [bytes]));
    return {
      path,
      size,
      index: () => Promise.resolve(undefined),
      readRanges: (ranges) => this.files.readRanges(path, ranges),
    };
  };

  /** Writes a file beside the pack, which `discard` deletes. */
  async put(suffix: string, chunks: Iterable<Buffer> | AsyncIterable<Buffer>): Promise<Written> {
    const hash = createHash('md5');
    let size = 0;
    async function* counted(): AsyncGenerator<Buffer> {
      for await (const chunk of chunks) {
        hash.update(chunk);
        size += chunk.length;
        yield chunk;
      }
    }
    this.paths.add(this.pathOf(suffix));
    await this.files.putStream(this.pathOf(suffix), counted(), await (this.mode ??= fileModeIn(this.files)));
    return { size, digest: hash.digest('hex') };
  }

  private async send(): Promise<{ writing: Promise<Written> }> {
    const writing = (this.writing ??= this.put('pack', this.stream));
    writing.catch((error: unknown) => this.stream.destroy(error as Error));
    // Only the last can be large, and it is not worth a copy.
    const chunks = [Buffer.concat(this.waiting.slice(0, -1)), ...this.waiting.slice(-1)];
    [this.waiting, this.sent] = [[], this.size];
    for (const chunk of chunks)
      for (let at = 0; at < chunk.length; at += STREAM_CHUNK_BYTES) {
        if (this.stream.destroyed) await writing;
        else if (!this.stream.write(chunk.subarray(at, at + STREAM_CHUNK_BYTES)))
          await once(this.stream, 'drain').catch(() => writing);
        if (this.pacer.isDue) await this.pacer.pause();
      }
    return { writing };
  }

  private async verify(suffix: string, written: Written): Promise<Written> {
    const [path, hash] = [this.pathOf(suffix), createHash('md5')];
    if ((await this.files.stat(path)).size === written.size) {
      let done = 0;
      for await (const chunk of this.files.getStream(path, written.size)) {
        hash.update(chunk);
        if (suffix === 'pack')
          this.onProgress?.(
            `Verifying the new pack: ${formatBytes((done += chunk.length))} of ${formatBytes(written.size)}`,
          );
        if (this.pacer.isDue) await this.pacer.pause();
      }
    }
    if (hash.digest('hex') === written.digest) return written;
    throw new LockkeeperError(
      'io',
      `${this.files.shown(path)} does not read back as it was written, so the repository was left as it is. Check the disk and its free space.`,
    );
  }
}
