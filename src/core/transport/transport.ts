import { randomBytes } from 'node:crypto';
import { cancellable, cancelled, type Call } from '../support/cancellation';
import { ifPresent, LockkeeperError, succeeds, tolerating } from '../support/errors';
import { limits } from '../support/limits';
import { localPaths } from '../support/local-paths';
import { displayPath, displayUrl, escapePath, formatOrigin, type Location } from '../support/location';
import { pathError, pathTooLong } from '../support/path-errors';
import { together } from '../support/work-queue';
import type { Backend, Capabilities, Entry, Range, Stat } from './backend';
import { isWindowsDisk, outwaiting } from './outwait';
import { STREAM_CHUNK_BYTES, writeStream } from './streams';

/** Breezy's name for things in passing: 20 characters that read as text in any format. */
export function randomName(): string {
  return `k${randomBytes(10).toString('hex').slice(1)}`;
}

const ESCAPES_BASE = /^\/|(^|\/)\.\.(\/|$)|\0/;
/** On a Windows disk these start a folder, a drive or a stream. On a server they are part of a name. */
const ESCAPES_ON_WINDOWS = /[\\:]/;

/**
 * A directory on any protocol. Paths are relative to it, unescaped, and cannot leave it.
 * What all protocols share lives here; a `Backend` does the rest.
 */
export class Transport {
  /** Without a password. */
  readonly url: string;

  private constructor(
    private readonly backend: Backend,
    private readonly server: Location,
    private readonly origin: string,
    /** Absolute on its server. */
    readonly path: string,
    readonly call: Call,
  ) {
    this.url = origin + escapePath(path);
  }

  static over(backend: Backend, location: Location, call: Call = {}): Transport {
    const server = { ...location, password: undefined, branch: undefined };
    return new Transport(backend, server, formatOrigin(location), location.path, call);
  }

  get location(): Location {
    return { ...this.server, path: this.path };
  }

  get capabilities(): Capabilities {
    return this.backend.capabilities;
  }

  get readOnly(): boolean {
    return this.server.readOnly || this.capabilities.readOnly;
  }

  get listable(): boolean {
    return this.capabilities.listable;
  }

  /** A subdirectory, on the same connection. */
  clone(relative = ''): Transport {
    return this.at(this.resolve(relative));
  }

  /** The directory above. Gives `undefined` at the top, which on a server may be a home directory. */
  parent(): Transport | undefined {
    if (this.path === '/' || (!this.capabilities.local && /^\/~[^/]*$/.test(this.path))) return undefined;
    if (this.capabilities.local && localPaths.isRoot(this.location)) return undefined;
    return this.at(this.path.slice(0, this.path.lastIndexOf('/')) || '/');
  }

  /** Another absolute path on the same connection, for a place that a repository's own files name. */
  onSameServer(path: string): Transport {
    return this.at(path);
  }

  withCall(call: Call): Transport {
    return new Transport(this.backend, this.server, this.origin, this.path, call);
  }

  /** For steps that must not stop halfway. */
  uncancellable(): Transport {
    return this.withCall({ ...this.call, signal: undefined });
  }

  withBackend(wrap: (backend: Backend) => Backend): Transport {
    return new Transport(wrap(this.backend), this.server, this.origin, this.path, this.call);
  }

  /** `stat` and `list` are free and may be a moment old, while `get` costs a round trip. */
  get prefetched(): boolean {
    return this.backend.live !== undefined;
  }

  live(): Transport {
    return this.withBackend((backend) => backend.live ?? backend);
  }

  /** A path for messages. */
  shown(relative = ''): string {
    return displayPath({ ...this.server, path: this.resolve(relative) });
  }

  urlOf(relative: string): string {
    return this.origin + escapePath(this.resolve(relative));
  }

  /** This directory under its one true name. */
  async canonical(): Promise<Transport> {
    const real = await ifPresent(this.read('', async (path) => this.backend.realPath?.(path, this.call)));
    return real === undefined ? this : this.at(real);
  }

  get(relative: string, maxBytes: number = limits.replyBytes): Promise<Buffer> {
    return this.read(relative, (path) => this.backend.get(path, maxBytes, this.call));
  }

  async readRanges(relative: string, ranges: readonly Range[]): Promise<Buffer[]> {
    const wanted = ranges.filter((range) => range.length > 0);
    if (wanted.reduce((sum, range) => sum + range.length, 0) > limits.replyBytes)
      throw pathError('too-large', relative);
    const parts = await this.read(relative, async (path) =>
      wanted.length > 0 ? this.backend.readRanges(path, wanted, this.call) : [],
    );
    return ranges.map((range) => (range.length > 0 ? parts.shift() : undefined) ?? Buffer.alloc(0));
  }

  statIfPresent(relative: string): Promise<Stat | undefined> {
    return this.read(relative, (path) => this.backend.stat(path, this.call));
  }

  async stat(relative: string): Promise<Stat> {
    const stat = await this.statIfPresent(relative);
    if (!stat) throw pathError('not-found', this.shown(relative));
    return stat;
  }

  async has(relative: string): Promise<boolean> {
    return (await this.statIfPresent(relative)) !== undefined;
  }

  /** Names that could lead elsewhere, such as `..`, are dropped. */
  async list(relative = ''): Promise<Entry[]> {
    if (!this.listable) throw pathError('not-listable', this.urlOf(relative));
    const entries = await this.read(relative, (path) => this.backend.list(path, this.call));
    const room = limits.pathLength - this.resolve(relative).length;
    if (entries.some(({ name }) => name.length >= room)) throw pathTooLong(`A name in ${this.shown(relative)}`);
    return entries.filter(({ name }) => name !== '' && name !== '.' && !name.includes('/') && !this.escapes(name));
  }

  get listsInBulk(): boolean {
    return this.backend.listFilesBelow !== undefined;
  }

  async listFilesBelow(): Promise<string[]> {
    const files = await this.read(
      '',
      (path) => this.backend.listFilesBelow?.(path, this.call) ?? this.lacks('list in bulk'),
    );
    return files.filter((file) => !this.escapes(file));
  }

  readLink(relative: string): Promise<string> {
    return this.read(relative, (path) => this.backend.readLink?.(path, this.call) ?? this.lacks('read links'));
  }

  makeLink(relative: string, target: string): Promise<void> {
    return this.change(
      relative,
      (path) => this.backend.makeLink?.(path, target, this.call) ?? this.lacks('make links'),
    );
  }

  /**
   * Readers see the old content or the new, never a part.
   * @param confirm Runs while the content is on its way. If it fails, the old content stays.
   */
  async put(relative: string, data: Buffer, mode?: number, confirm?: () => Promise<void>): Promise<void> {
    const writeAtomically = this.backend.writeAtomically?.bind(this.backend);
    if (writeAtomically) {
      await confirm?.();
      return this.change(relative, (path) => writeAtomically(path, data, mode, this.call));
    }
    const pending = `${relative}.${randomName()}.tmp`;
    try {
      // Unless the content is on disk first, a power cut can leave the new name empty.
      await together([this.putNonAtomic(pending, data, mode).then(() => this.flush(pending)), confirm?.()]);
      await outwaiting(this.capabilities, () =>
        this.change(relative, (path) => this.backend.replace(this.resolve(pending), path, this.call)),
      );
    } catch (error) {
      await this.uncancellable()
        .delete(pending)
        .catch(() => undefined);
      throw error;
    }
  }

  putNonAtomic(relative: string, data: Buffer, mode?: number): Promise<void> {
    return this.change(relative, (path) => this.backend.write(path, data, mode, this.call));
  }

  /** Writes a file of any size, not atomically. A chunk must stay unchanged once given. A failure of `chunks` is thrown on. */
  async putStream(relative: string, chunks: AsyncIterable<Buffer>, mode?: number): Promise<void> {
    // Not `change`: it would return on cancellation while the file is still being written.
    if (this.readOnly) throw pathError('read-only', this.url);
    await writeStream(this.backend, this.resolve(relative), chunks, mode, this.call);
  }

  /** A file of a known size, in chunks. */
  async *getStream(relative: string, size: number): AsyncGenerator<Buffer> {
    for (let offset = 0; offset < size; offset += STREAM_CHUNK_BYTES)
      yield* await this.readRanges(relative, [{ offset, length: Math.min(STREAM_CHUNK_BYTES, size - offset) }]);
  }

  /** Puts a file's content, or a directory's names, on the disk. It does nothing where a protocol cannot ask for that. */
  flush(relative: string): Promise<void> {
    return this.change(relative, async (path) => this.backend.flush?.(path, this.call));
  }

  append(relative: string, data: Buffer): Promise<void> {
    return this.change(relative, (path) => this.backend.append(path, data, this.call));
  }

  mkdir(relative: string, mode?: number): Promise<void> {
    return this.change(relative, (path) => this.backend.mkdir(path, mode, this.call));
  }

  /** Makes the directory unless it is there. */
  async ensureDirectory(relative: string, mode?: number): Promise<void> {
    await tolerating(this.mkdir(relative, mode), 'already-exists');
  }

  /** Never replaces a directory that has entries. Some servers move `from` into it instead of failing. */
  rename(from: string, to: string): Promise<void> {
    return this.change(from, (path) => this.backend.rename(path, this.resolve(to), this.call));
  }

  /** A rename that outwaits a virus scanner on Windows. Not for another's lock, which may change hands meanwhile. */
  renamePatiently(from: string, to: string): Promise<void> {
    return outwaiting(this.capabilities, () => this.rename(from, to));
  }

  /** Moves a file in one step, to a name that nobody else uses. */
  renameAway(from: string, to: string): Promise<void> {
    return this.change(
      from,
      (path) => this.backend.renameAway?.(path, this.resolve(to), this.call) ?? this.rename(from, to),
    );
  }

  /** Moves a file that nobody else uses, to a name that another may take at any moment. Fails rather than risk replacing it. */
  renameIfFree(from: string, to: string): Promise<void> {
    return this.change(
      from,
      (path) =>
        this.backend.renameIfFree?.(path, this.resolve(to), this.call) ??
        (this.capabilities.renameOverwrites ? this.lacks('rename only to a free name') : this.rename(from, to)),
    );
  }

  delete(relative: string): Promise<void> {
    return this.change(relative, (path) => this.backend.delete(path, this.call));
  }

  rmdir(relative: string): Promise<void> {
    return this.change(relative, (path) => this.backend.rmdir(path, this.call));
  }

  /** Deletes links, never what they point to. */
  async deleteTree(relative: string): Promise<void> {
    if (this.readOnly) throw pathError('read-only', this.url);
    await this.deleteEntry(relative, await this.stat(relative), 0);
  }

  private async deleteEntry(relative: string, stat: Pick<Stat, 'kind'> | undefined, depth: number): Promise<void> {
    if (stat?.kind !== 'directory') return ifPresent(this.delete(relative));
    if (depth > limits.directoryDepth) throw pathError('too-large', this.shown(relative));
    // Some servers report a link as the directory it points to. A plain delete removes only the link.
    if (!this.capabilities.local && (await succeeds(this.delete(relative)))) return;
    for (const { name, kind } of await this.list(relative)) {
      const child = relative === '' ? name : `${relative}/${name}`;
      await this.deleteEntry(child, kind ? { kind } : await this.statIfPresent(child), depth + 1);
    }
    await this.rmdir(relative);
  }

  private at(path: string): Transport {
    return new Transport(this.backend, this.server, this.origin, path, this.call);
  }

  private escapes(relative: string): boolean {
    return ESCAPES_BASE.test(relative) || (isWindowsDisk(this.capabilities) && ESCAPES_ON_WINDOWS.test(relative));
  }

  private resolve(relative: string): string {
    if (relative === '' || relative === '.') return this.path;
    if (this.escapes(relative)) {
      throw new LockkeeperError(
        'outside-base',
        `The path ${JSON.stringify(relative)} leads outside ${displayUrl(this.url)}.`,
      );
    }
    return this.path === '/' ? `/${relative}` : `${this.path}/${relative}`;
  }

  private read<T>(relative: string, operation: (path: string) => Promise<T>): Promise<T> {
    if (this.call.signal?.aborted) return Promise.reject(cancelled());
    try {
      return cancellable(operation(this.resolve(relative)), this.call.signal);
    } catch (error) {
      return Promise.reject(error as Error);
    }
  }

  private change(relative: string, operation: (path: string) => Promise<void>): Promise<void> {
    return this.readOnly ? Promise.reject(pathError('read-only', this.url)) : this.read(relative, operation);
  }

  private lacks(ability: string): never {
    throw new LockkeeperError(
      'unsupported',
      `${this.server.scheme}:// cannot ${ability}. Try sftp:// or a local path.`,
    );
  }
}
