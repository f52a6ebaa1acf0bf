/**
 * Writes a tree's items. Each is made anew or not at all, and links come last. So whatever names a disk takes for the
 * same, nothing is replaced, and no path leads through a link or into a folder that was there before.
 */
import { createHash } from 'node:crypto';
import { mkdir, open, symlink } from 'node:fs/promises';
import { join, posix } from 'node:path';
import { translate } from '../../machine/files';
import { throwIfCancelled } from '../../support/cancellation';
import { plural } from '../../support/format';
import { mapBounded } from '../../support/work-queue';
import type { Records } from '../records/records';
import { asUnicode } from '../records/texts';
import { damagedTree, quoted, type Item } from './entry';
import type { LineEnds } from './line-ends';

const AT_ONCE = 16;
/** Texts wait until there are this many, or until they keep this much memory alive. */
const BATCH = { files: 256, bytes: 8 * 1024 * 1024 };

interface Settings {
  readonly lineEnds: LineEnds;
  readonly signal?: AbortSignal;
  readonly onProgress?: (stage: string) => void;
}

export class TreeWriter {
  /** @param root It must not exist yet. */
  constructor(
    private readonly root: string,
    private readonly settings: Settings,
  ) {}

  /** @param items Without the root, and each folder before what is in it. */
  async write(items: readonly Item[], records: Records): Promise<void> {
    const folders = new Set(
      items.flatMap(({ entry, path }) => (entry.kind === 'directory' || entry.kind === 'tree-reference' ? path : [])),
    );
    for (const path of ['', ...folders]) await this.make(path, (native) => mkdir(native));
    await this.writeFiles(items, records);
    for (const { entry, path } of items) {
      if (entry.kind !== 'symlink') continue;
      const target = asUnicode(entry.target);
      // Windows must be told, and Node would find out by opening the target.
      const type = folders.has(posix.join(path, '..', target, '.')) ? 'dir' : 'file';
      await this.make(path, (native) => symlink(target, native, type));
    }
  }

  private async writeFiles(items: readonly Item[], records: Records): Promise<void> {
    const files = new Map<string, Item>();
    for (const item of items)
      if (item.entry.kind === 'file') files.set(`${item.entry.id}\0${item.entry.revision}`, item);
    const batch: [Item, Buffer][] = [];
    const memories = new Set<ArrayBufferLike>();
    let [held, written] = [0, 0];
    const flush = async (): Promise<void> => {
      written += (await mapBounded(batch.splice(0), AT_ONCE, ([item, text]) => this.writeFile(item, text))).length;
      memories.clear();
      held = 0;
      this.settings.onProgress?.(`Wrote ${written} of ${plural(files.size, 'file')}`);
    };
    const onUnreadable = (key: string): never => {
      throw damagedTree(`has no readable text of ${quoted(files.get(key)?.path ?? '')}`);
    };
    for await (const { key, bytes } of records.read('text', files.keys(), { onUnreadable })) {
      const item = files.get(key);
      if (item) batch.push([item, bytes]);
      if (!memories.has(bytes.buffer)) held += bytes.buffer.byteLength;
      memories.add(bytes.buffer);
      if (held >= BATCH.bytes || batch.length >= BATCH.files) await flush();
    }
    await flush();
  }

  private async writeFile({ entry, path }: Item, text: Buffer): Promise<void> {
    if (entry.kind !== 'file' || createHash('sha1').update(text).digest('hex') !== entry.sha1)
      throw damagedTree(`has a damaged text of ${quoted(path)}`);
    const handle = await this.make(path, (native) => open(native, 'wx', entry.executable ? 0o777 : 0o666));
    try {
      await handle.writeFile(this.settings.lineEnds(path, text)).finally(() => handle.close());
    } catch (error) {
      throw translate(error, join(this.root, path));
    }
  }

  private async make<T>(path: string, create: (native: string) => Promise<T>): Promise<T> {
    throwIfCancelled(this.settings.signal);
    const native = join(this.root, path);
    return create(native).catch((error: unknown) => {
      throw translate(error, native);
    });
  }
}
