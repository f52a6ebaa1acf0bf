/** Writes, in `upload/`, one pack with the records of several, and reads it back. No reader of the repository sees it. */
import { createHash, type Hash } from 'node:crypto';
import { setImmediate } from 'node:timers/promises';
import { hasCode, LockkeeperError } from '../../support/errors';
import { formatBytes } from '../../support/format';
import { mapBounded } from '../../support/work-queue';
import { randomName, type Transport } from '../../transport/transport';
import { createIndexWriter, formatLine, mergeIndices, openIndex, PageCache, type GraphIndex } from '../indices';
import { chooseEntry } from './duplicates';
import { indexShape, packFile, UPLOAD, type PackFormat } from './layout';
import { PACK_END, PACK_START } from './pack-files';
import { Splice, type SourcePack } from './splice';

const AT_ONCE = 16;
const CHUNKS_BETWEEN_PAUSES = 8;

interface SourceIndex {
  readonly source: SourcePack;
  readonly index: GraphIndex;
}

type Counter = (bytes: number) => Promise<void>;

interface Written {
  readonly size: number;
  /** The MD5 of a pack's bytes, or of an index's entries. */
  readonly digest: string;
}

export class NewPack {
  private readonly stem = randomName();
  private readonly cache = new PageCache();

  /** @param files `.bzr/repository` */
  constructor(
    private readonly files: Transport,
    private readonly format: PackFormat,
    private readonly mode: number | undefined,
    private readonly onProgress?: (stage: string) => void,
  ) {}

  uploadOf(suffix: string): string {
    return `${UPLOAD}/${this.stem}.${suffix}`;
  }

  /** Once it returns, the files are on the disk and have every key of the sources. */
  async write(sources: readonly SourcePack[]): Promise<SourcePack> {
    const splice = new Splice(sources);
    // Packs rarely share a key, so the indices are written again only if that turns out to free some records.
    let indices = await this.writeIndices(splice);
    if (splice.hasSpare) await this.markWanted(splice);
    if (splice.hasSpare) {
      splice.cut();
      indices = await this.writeIndices(splice);
    }
    const pack = await this.put('pack', (hash) => this.records(splice, hash));

    for (const [suffix, written] of [...indices, ['pack', pack] as const]) {
      await this.files.flush(this.uploadOf(suffix));
      await this.verify(suffix, written);
    }
    return { name: pack.digest, size: pack.size, indexSizes: [...indices.values()].map(({ size }) => size) };
  }

  private open({ sources }: Splice, suffix: string): Promise<SourceIndex[]> {
    const position = this.format.suffixes.indexOf(suffix);
    return mapBounded(sources, AT_ONCE, async (source) => ({
      source,
      index: await openIndex(this.files, packFile(source.name, suffix), source.indexSizes[position] ?? 0, this.cache),
    }));
  }

  private async writeIndices(splice: Splice): Promise<Map<string, Written>> {
    const written = new Map<string, Written>();
    for (const suffix of this.format.suffixes) {
      this.onProgress?.(`Merging the indices: ${written.size + 1} of ${this.format.suffixes.length}`);
      written.set(suffix, await this.put(suffix, (hash) => this.index(splice, suffix, hash)));
    }
    return written;
  }

  private async *index(splice: Splice, suffix: string, hash: Hash): AsyncGenerator<Buffer> {
    const shape = indexShape(this.format, suffix);
    const writer = createIndexWriter(this.format.index, shape);
    const indices = await this.open(splice, suffix);
    let unseen = indices.reduce((sum, { index }) => sum + index.keyCount, 0);
    for await (const holdings of mergeIndices(indices)) {
      const chosen = chooseEntry(holdings);
      const { key, references, value } = chosen.entry;
      const { source } = chosen.holder;
      if (key.length !== shape.keyElements || references.length !== shape.referenceLists)
        throw new LockkeeperError('damaged', `${packFile(source.name, suffix)} is another sort of index.`);
      for (const other of holdings) if (other !== chosen) splice.markSpare(other.holder.source, other.entry.value);
      const entry = { key, references, value: splice.moved(source, value) };
      writer.add(entry);
      hash.update(formatLine(entry));
      unseen -= holdings.length;
    }
    if (unseen !== 0) throw this.notAsWritten(suffix);
    let count = 0;
    for (const chunk of writer.finish()) {
      if (++count % CHUNKS_BETWEEN_PAUSES === 0) await setImmediate();
      yield chunk;
    }
  }

  private async markWanted(splice: Splice): Promise<void> {
    this.onProgress?.('Finding the records that are stored twice');
    for (const suffix of this.format.suffixes)
      for await (const holdings of mergeIndices(await this.open(splice, suffix))) {
        const { holder, entry } = chooseEntry(holdings);
        splice.markWanted(holder.source, entry.value);
      }
  }

  private async *records(splice: Splice, hash: Hash): AsyncGenerator<Buffer> {
    const hashed = (chunk: Buffer): Buffer => (hash.update(chunk), chunk);
    const onRead = this.counter(
      'Copying the records',
      splice.sources.reduce((sum, { size }) => sum + size, 0),
    );
    yield hashed(Buffer.from(PACK_START));
    for (const source of splice.sources)
      for await (const chunk of this.recordsOf(source, splice, onRead)) yield hashed(chunk);
    // An empty record with a random name makes the MD5 new. So no file of another pack, whether listed, obsolete or
    // being written by another process, can have this one's name.
    yield hashed(Buffer.from(`B0\n${this.stem}\n\n${PACK_END}`));
  }

  /** The very bytes that are copied are compared with the source's name, so damage never gets a good name. */
  private async *recordsOf(source: SourcePack, splice: Splice, onRead: Counter): AsyncGenerator<Buffer> {
    const path = packFile(source.name, 'pack');
    const pieces = splice.piecesOf(source);
    const hash = createHash('md5');
    let [start, next] = [0, 0];
    for await (const chunk of this.files.getStream(path, source.size)) {
      hash.update(chunk);
      const end = start + chunk.length;
      for (let piece; (piece = pieces[next]) && piece.offset < end; next++) {
        yield chunk.subarray(Math.max(0, piece.offset - start), piece.offset + piece.length - start);
        if (piece.offset + piece.length > end) break;
      }
      start = end;
      await onRead(chunk.length);
    }
    if (hash.digest('hex') !== source.name)
      throw new LockkeeperError('damaged', `${path} is damaged inside: its MD5 is not the one in its name.`);
  }

  private async put(suffix: string, produce: (hash: Hash) => AsyncIterable<Buffer>): Promise<Written> {
    const hash = createHash('md5');
    let size = 0;
    async function* counted(): AsyncGenerator<Buffer> {
      for await (const chunk of produce(hash)) {
        size += chunk.length;
        yield chunk;
      }
    }
    await this.files.putStream(this.uploadOf(suffix), counted(), this.mode);
    return { size, digest: hash.digest('hex') };
  }

  private async verify(suffix: string, { size, digest }: Written): Promise<void> {
    const path = this.uploadOf(suffix);
    if ((await this.files.stat(path)).size !== size) throw this.notAsWritten(suffix);
    const hash = createHash('md5');
    if (suffix === 'pack') {
      const onRead = this.counter('Verifying the new pack', size);
      for await (const chunk of this.files.getStream(path, size)) {
        hash.update(chunk);
        await onRead(chunk.length);
      }
    } else {
      this.onProgress?.('Verifying the new indices');
      try {
        const index = await openIndex(this.files, path, size, this.cache);
        for await (const entry of index.entries()) hash.update(formatLine(entry));
      } catch (error) {
        throw hasCode(error, 'damaged') ? this.notAsWritten(suffix) : error;
      }
    }
    if (hash.digest('hex') !== digest) throw this.notAsWritten(suffix);
  }

  /** It also lets other work run, and a cancellation arrive, between blocking reads. */
  private counter(stage: string, total: number): Counter {
    let done = 0;
    return (bytes) => {
      this.onProgress?.(`${stage}: ${formatBytes((done += bytes))} of ${formatBytes(total)}`);
      return setImmediate();
    };
  }

  private notAsWritten(suffix: string): LockkeeperError {
    return new LockkeeperError(
      'io',
      `${this.files.shown(this.uploadOf(suffix))} does not read back as it was written, so nothing was packed. Check the disk and its free space.`,
    );
  }
}
