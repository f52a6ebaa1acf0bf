import fs from 'node:fs';
import { promisify } from 'node:util';
import { errorCodes, READ_FLAGS, translate } from '../machine/files';
import { systemCodeOf } from '../support/errors';
import { localPaths } from '../support/local-paths';
import { pathError } from '../support/path-errors';
import { realPathOf } from '../support/real-path';
import type { Backend, Capabilities, Entry, Range, Stat } from './backend';
import { kindOf, kindOfListed } from './entry-kinds';

type Eventually<T> = T | Promise<T>;

/** The calls that a scan, or a break of many locks, makes by the thousand. */
interface Calls {
  open(path: string, flags: number): Eventually<number>;
  fstat(descriptor: number): Eventually<fs.Stats>;
  read(descriptor: number, into: Buffer, start: number, length: number, position: number): Eventually<number>;
  close(descriptor: number): Eventually<void>;
  lstat(path: string): Eventually<fs.Stats | undefined>;
  readdir(path: string): Eventually<fs.Dirent[]>;
  rename(from: string, to: string): Eventually<void>;
  unlink(path: string): Eventually<void>;
}

const blockingCalls: Calls = {
  open: fs.openSync,
  fstat: fs.fstatSync,
  read: fs.readSync,
  close: fs.closeSync,
  rename: fs.renameSync,
  unlink: fs.unlinkSync,
  lstat: (path) => fs.lstatSync(path, { throwIfNoEntry: false }),
  readdir: (path) => fs.readdirSync(path, { withFileTypes: true }),
};

const readAt = promisify(fs.read);
const backgroundCalls: Calls = {
  open: promisify(fs.open),
  fstat: promisify(fs.fstat),
  read: async (...parameters) => (await readAt(...parameters)).bytesRead,
  close: promisify(fs.close),
  rename: (from, to) => fs.promises.rename(from, to),
  unlink: (path) => fs.promises.unlink(path),
  lstat: promisify(fs.lstat),
  readdir: (path) => fs.promises.readdir(path, { withFileTypes: true }),
};

/** What a file system that has no such call answers. */
const CANNOT_FLUSH = ['EINVAL', 'ENOTSUP', 'ENOSYS'];

export class LocalBackend implements Backend {
  readonly capabilities: Capabilities;
  private readonly calls: Calls;

  /** @param blocking Several times faster, for a process with nothing else to do. */
  constructor(
    private readonly host = '',
    blocking = false,
  ) {
    this.capabilities = {
      readOnly: false,
      listable: true,
      local: true,
      blocking,
      pipelined: false,
      recommendedReadSize: 4096,
    };
    this.calls = blocking ? blockingCalls : backgroundCalls;
  }

  get(path: string, maxBytes: number): Promise<Buffer> {
    return this.withFile(path, (descriptor, size) => {
      if (size > maxBytes) throw pathError('too-large', this.shown(path));
      return this.readRange(descriptor, { offset: 0, length: size });
    });
  }

  readRanges(path: string, ranges: readonly Range[]): Promise<Buffer[]> {
    return this.withFile(path, async (descriptor) => {
      const parts: Buffer[] = [];
      for (const range of ranges) {
        const part = await this.readRange(descriptor, range);
        if (part.length < range.length) throw pathError('short-read', this.shown(path));
        parts.push(part);
      }
      return parts;
    });
  }

  async stat(path: string): Promise<Stat | undefined> {
    if (!localPaths.isWhole({ host: this.host, path })) return undefined;
    let stats: fs.Stats | undefined;
    try {
      stats = await this.calls.lstat(this.native(path));
    } catch (error) {
      if (errorCodes[systemCodeOf(error) ?? ''] !== 'not-found') throw translate(error, this.shown(path));
    }
    return (
      stats && {
        kind: kindOf(stats),
        size: stats.size,
        mode: modeOf(stats),
        modifiedMs: stats.mtimeMs,
        createdMs: stats.birthtimeMs || undefined,
        ownerId: stats.uid,
        fileId: `${stats.dev}:${stats.ino}`,
      }
    );
  }

  list(path: string): Promise<Entry[]> {
    return this.attempt(path, async (native) =>
      (await this.calls.readdir(native)).map((entry) => ({ name: entry.name, kind: kindOfListed(native, entry) })),
    );
  }

  write(path: string, data: Buffer, mode: number | undefined): Promise<void> {
    return this.attempt(path, async (native) => {
      await fs.promises.writeFile(native, data, { mode });
      await setMode(native, mode);
    });
  }

  append(path: string, data: Buffer): Promise<void> {
    return this.attempt(path, (native) => fs.promises.appendFile(native, data));
  }

  flush(path: string): Promise<void> {
    return this.attempt(path, async (native) => {
      const isDirectory = (await fs.promises.stat(native)).isDirectory();
      // Windows cannot open a directory, and flushes only a file that is open for writing.
      if (isDirectory && localPaths.isWindows) return;
      const file = await fs.promises.open(native, localPaths.isWindows ? 'r+' : 'r');
      try {
        await file.sync();
      } catch (error) {
        if (!CANNOT_FLUSH.includes(systemCodeOf(error) ?? '')) throw error;
      } finally {
        await file.close();
      }
    });
  }

  mkdir(path: string, mode: number | undefined): Promise<void> {
    return this.attempt(path, async (native) => {
      await fs.promises.mkdir(native, { mode });
      await setMode(native, mode);
    });
  }

  async rename(from: string, to: string): Promise<void> {
    // POSIX would replace a file or an empty directory, and either may be somebody's lock.
    if (await this.stat(to)) throw pathError('already-exists', this.shown(to));
    await this.attempt(from, async (native) => {
      try {
        await this.calls.rename(native, this.native(to));
      } catch (error) {
        throw systemCodeOf(error) === 'ENOTEMPTY' ? pathError('already-exists', this.shown(to)) : error;
      }
    });
  }

  renameIfFree(from: string, to: string): Promise<void> {
    return this.attempt(from, async (native) => {
      try {
        await fs.promises.link(native, this.native(to));
      } catch (error) {
        if (systemCodeOf(error) === 'EEXIST') throw pathError('already-exists', this.shown(to));
        // Some disks have no hard links, and some systems refuse one to another's file or to a dangling link.
        return this.rename(from, to);
      }
      await fs.promises.unlink(native);
    });
  }

  replace(from: string, to: string): Promise<void> {
    return this.attempt(from, (native) => fs.promises.rename(native, this.native(to)));
  }

  delete(path: string): Promise<void> {
    return this.attempt(path, async (native) => this.calls.unlink(native));
  }

  rmdir(path: string): Promise<void> {
    return this.attempt(path, (native) => fs.promises.rmdir(native));
  }

  readLink(path: string): Promise<string> {
    return this.attempt(path, (native) => fs.promises.readlink(native));
  }

  makeLink(path: string, target: string): Promise<void> {
    return this.attempt(path, (native) => fs.promises.symlink(target, native));
  }

  realPath(path: string): Promise<string> {
    return this.attempt(path, () => realPathOf({ host: this.host, path }));
  }

  private async withFile<T>(path: string, use: (descriptor: number, size: number) => Promise<T>): Promise<T> {
    let descriptor: number | undefined;
    try {
      descriptor = await this.calls.open(this.native(path), READ_FLAGS);
      const stats = await this.calls.fstat(descriptor);
      if (!stats.isFile()) throw pathError('not-a-file', this.shown(path));
      return await use(descriptor, stats.size);
    } catch (error) {
      throw translate(error, this.shown(path));
    } finally {
      if (descriptor !== undefined) await this.calls.close(descriptor);
    }
  }

  private async readRange(descriptor: number, { offset, length }: Range): Promise<Buffer> {
    const data = Buffer.allocUnsafe(length);
    let filled = 0;
    while (filled < length) {
      const count = await this.calls.read(descriptor, data, filled, length - filled, offset + filled);
      if (count === 0) return data.subarray(0, filled);
      filled += count;
    }
    return data;
  }

  private async attempt<T>(path: string, operation: (native: string) => Promise<T>): Promise<T> {
    try {
      return await operation(this.native(path));
    } catch (error) {
      throw translate(error, this.shown(path));
    }
  }

  private native(path: string): string {
    // Windows would look for a path without a drive on the current one.
    if (!localPaths.isWhole({ host: this.host, path })) throw pathError('not-found', this.shown(path));
    return this.shown(path);
  }

  private shown(path: string): string {
    return localPaths.toNative({ host: this.host, path });
  }
}

/** Gives `undefined` on any failure. `list` says which. */
export function listBlocking(native: string): Entry[] | undefined {
  try {
    return fs
      .readdirSync(native, { withFileTypes: true })
      .map((entry) => ({ name: entry.name, kind: kindOfListed(native, entry) }));
  } catch {
    return undefined;
  }
}

/** Windows has no modes, and Node makes up 666, even for a folder. A copy on a server must not be open to all. */
function modeOf(stats: fs.Stats): number {
  if (!localPaths.isWindows) return stats.mode & 0o7777;
  return stats.isDirectory() ? 0o700 : 0o600;
}

/** The umask must not narrow a mode that was asked for. File systems without modes refuse, harmlessly. */
async function setMode(native: string, mode: number | undefined): Promise<void> {
  if (mode !== undefined) await fs.promises.chmod(native, mode).catch(() => undefined);
}
