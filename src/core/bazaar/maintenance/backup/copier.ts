/** Copies control directories, to the disk and with their modes, and stays consistent if a writer is at work. */
import { createHash, type Hash } from 'node:crypto';
import { throwIfCancelled } from '../../../support/cancellation';
import { hasCode, ifPresent, LockkeeperError } from '../../../support/errors';
import { formatBytes } from '../../../support/format';
import { displayUrl } from '../../../support/location';
import { mapBounded } from '../../../support/work-queue';
import type { Transport } from '../../../transport/transport';
import { fingerprintOfNames } from '../../packs/collection';
import { PACK_NAMES } from '../../packs/layout';
import { filesOfPack, readPacks } from './contents';
import { contentOf, digestOf, listItems, within, type Filter, type Item, type Rewriter } from './items';

const ROUNDS = 8;
/** Each holds a few chunks in memory. */
const AT_ONCE = 4;
const inRepository = within('repository');
const holdsHistory = within('repository', 'branch', 'branches');

export class Copier {
  /** The URLs of links and special files, which are never followed. */
  readonly leftOut = new Set<string>();
  /** The MD5 of each pack as it was copied, by its URL at the source. */
  readonly digests = new Map<string, string>();
  private readonly sizes = new Map<string, number>();
  private moved = 0;
  private readonly others = { files: 0, bytes: 0 };

  /** @param isHeld No writer can change the source. */
  constructor(
    private readonly isHeld: boolean,
    private readonly onProgress?: (stage: string) => void,
  ) {}

  get totals(): { files: number; bytes: number } {
    const { files, bytes } = this.others;
    return { files: files + this.sizes.size, bytes: [...this.sizes.values()].reduce((sum, size) => sum + size, bytes) };
  }

  /** Adds to the totals what a write group has copied. */
  count(files: number, bytes: number): void {
    this.others.files += files;
    this.others.bytes += bytes;
  }

  /** Everything but the repository. It comes first: a tip is written after its revisions, so they are then all there. */
  async copyBranches(from: Transport, to: Transport, filter: Filter, rewriter?: Rewriter): Promise<void> {
    const wanted: Filter = (path, kind) => !inRepository(path) && filter(path, kind);
    for (let round = 0; round < ROUNDS; round++) {
      const items = await listItems(from, wanted);
      await this.copyItems(from, to, items, rewriter);
      if (this.isHeld || (await digestOf(from, wanted, rewriter)) === (await digestOf(to, wanted))) return;
      for (const { path } of items.toReversed()) await this.remove(to, path);
    }
    throw keepsChanging(from);
  }

  /** Until the copy has every pack that its own `pack-names` lists, or the source lacks them too. */
  async copyRepository(from: Transport, to: Transport, filter: Filter = () => true): Promise<void> {
    const isCopied = (path: string): boolean => this.sizes.has(to.urlOf(path));
    let previous: string | undefined;
    for (let round = 0; round < ROUNDS; round++) {
      const items = await listItems(from, (path, kind) => inRepository(path) && filter(path, kind));
      await this.copyItems(
        from,
        to,
        items.filter(({ path }) => path === `repository/${PACK_NAMES}` || !isCopied(path)),
      );
      const copy = await readPacks(to.clone('repository'));
      if (!copy) return;
      const needed = [...copy.names.keys()].flatMap((name) => filesOfPack(name, copy.format));
      if (needed.every((file) => !filter(`repository/${file}`) || isCopied(`repository/${file}`))) return;
      const [names, now] = [fingerprintOfNames(copy.names), await readPacks(from.clone('repository'))];
      if (names === previous && now && names === fingerprintOfNames(now.names)) return;
      previous = names;
    }
    throw keepsChanging(from);
  }

  async copyItems(from: Transport, to: Transport, items: readonly Item[], rewriter?: Rewriter): Promise<void> {
    const folders = items.filter(({ kind }) => kind === 'directory');
    for (const { path, mode } of folders) {
      throwIfCancelled(from.call.signal);
      if (!(await to.has(path))) await to.mkdir(path, mode && mode | 0o700);
    }
    await mapBounded(items, AT_ONCE, async (item) => {
      if (item.kind === 'file') return this.copyFile(from, to, item, rewriter);
      if (item.kind === 'link' && holdsHistory(item.path))
        throw new LockkeeperError(
          'unsupported',
          `${displayUrl(from.urlOf(item.path))} is a link, and a copy without what it leads to could lack history. Put that in its place, or copy it by hand.`,
        );
      if (item.kind !== 'directory') this.leftOut.add(from.urlOf(item.path));
    });
    await mapBounded(['', ...folders.map(({ path }) => path)], AT_ONCE, (path) => to.flush(path));
  }

  private async copyFile(from: Transport, to: Transport, item: Item, rewriter?: Rewriter): Promise<void> {
    const read = { size: 0, isGone: false, hash: item.path.endsWith('.pack') ? createHash('md5') : undefined };
    try {
      await to.putStream(
        item.path,
        this.counted(contentOf(from, item, rewriter), read),
        item.mode && item.mode | 0o600,
      );
    } catch (error) {
      if (!read.isGone || (this.isHeld && !item.path.startsWith('repository/'))) throw error;
      return this.remove(to, item.path);
    }
    await to.flush(item.path);
    this.sizes.set(to.urlOf(item.path), read.size);
    if (read.hash) this.digests.set(from.urlOf(item.path), read.hash.digest('hex'));
  }

  private async *counted(
    chunks: AsyncIterable<Buffer>,
    read: { size: number; isGone: boolean; hash?: Hash },
  ): AsyncGenerator<Buffer> {
    try {
      for await (const chunk of chunks) {
        read.size += chunk.length;
        read.hash?.update(chunk);
        this.onProgress?.(`Copied ${formatBytes((this.moved += chunk.length))}`);
        yield chunk;
      }
    } catch (error) {
      // Writers fill upload/ and retire packs without any lock.
      read.isGone = hasCode(error, 'not-found', 'short-read');
      throw error;
    }
  }

  private async remove(to: Transport, path: string): Promise<void> {
    this.sizes.delete(to.urlOf(path));
    await ifPresent(to.deleteTree(path));
  }
}

function keepsChanging({ url }: Transport): LockkeeperError {
  return new LockkeeperError('in-use', `${displayUrl(url)} keeps changing. Try again when fewer people write to it.`);
}
