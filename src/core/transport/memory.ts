import { posix } from 'node:path';
import { pathError } from '../support/path-errors';
import type { Backend, Capabilities, Entry, Range, Stat } from './backend';

interface MemoryFile {
  readonly kind: 'file';
  readonly data: Buffer;
  readonly mode: number;
  readonly modifiedMs: number;
}

interface MemoryDirectory {
  readonly kind: 'directory';
  readonly children: Map<string, MemoryFile | MemoryDirectory>;
  readonly mode: number;
  readonly modifiedMs: number;
}

function newDirectory(mode = 0o755): MemoryDirectory {
  return { kind: 'directory', children: new Map(), mode, modifiedMs: Date.now() };
}

/** Runs in one step, as a file system call does, and reports through a promise. */
function atomically<T>(operation: () => T): Promise<T> {
  return new Promise((resolve) => resolve(operation()));
}

/** A file system that lives and ends with its object. */
export class MemoryBackend implements Backend {
  readonly capabilities: Capabilities = {
    readOnly: false,
    listable: true,
    local: false,
    pipelined: false,
    recommendedReadSize: 4096,
  };
  private readonly root = newDirectory();

  get(path: string, maxBytes: number): Promise<Buffer> {
    return atomically(() => {
      const { data } = this.file(path);
      if (data.length > maxBytes) throw pathError('too-large', path);
      return Buffer.from(data);
    });
  }

  readRanges(path: string, ranges: readonly Range[]): Promise<Buffer[]> {
    return atomically(() => {
      const { data } = this.file(path);
      if (ranges.some(({ offset, length }) => offset + length > data.length)) throw pathError('short-read', path);
      return ranges.map(({ offset, length }) => Buffer.from(data.subarray(offset, offset + length)));
    });
  }

  stat(path: string): Promise<Stat | undefined> {
    return atomically(() => {
      const node = this.find(path);
      if (!node) return undefined;
      const { kind, mode, modifiedMs } = node;
      return { kind, mode, modifiedMs, size: node.kind === 'file' ? node.data.length : 0 };
    });
  }

  list(path: string): Promise<Entry[]> {
    return atomically(() => [...this.directory(path).children].map(([name, { kind }]) => ({ name, kind })));
  }

  write(path: string, data: Buffer, mode: number | undefined): Promise<void> {
    return atomically(() => this.store(path, () => Buffer.from(data), mode));
  }

  append(path: string, data: Buffer): Promise<void> {
    return atomically(() => this.store(path, (old) => Buffer.concat([old, data])));
  }

  mkdir(path: string, mode: number | undefined): Promise<void> {
    return atomically(() => {
      if (this.find(path)) throw pathError('already-exists', path);
      this.attach(path, newDirectory(mode));
    });
  }

  rename(from: string, to: string): Promise<void> {
    return atomically(() => {
      const node = this.find(from);
      if (!node) throw pathError('not-found', from);
      if (this.find(to)) throw pathError('already-exists', to);
      this.attach(to, node);
      this.detach(from);
    });
  }

  replace(from: string, to: string): Promise<void> {
    return atomically(() => {
      const { data, mode } = this.file(from);
      this.store(to, () => data, mode);
      this.detach(from);
    });
  }

  delete(path: string): Promise<void> {
    return atomically(() => {
      this.file(path);
      this.detach(path);
    });
  }

  rmdir(path: string): Promise<void> {
    return atomically(() => {
      if (this.directory(path).children.size > 0) throw pathError('not-empty', path);
      this.detach(path);
    });
  }

  private store(path: string, content: (old: Buffer) => Buffer, mode?: number): void {
    const old = this.find(path) && this.file(path);
    const data = content(old?.data ?? Buffer.alloc(0));
    this.attach(path, { kind: 'file', data, mode: mode ?? old?.mode ?? 0o644, modifiedMs: Date.now() });
  }

  private attach(path: string, node: MemoryFile | MemoryDirectory): void {
    this.directory(posix.dirname(path)).children.set(posix.basename(path), node);
  }

  private detach(path: string): void {
    this.directory(posix.dirname(path)).children.delete(posix.basename(path));
  }

  private find(path: string): MemoryFile | MemoryDirectory | undefined {
    let node: MemoryFile | MemoryDirectory | undefined = this.root;
    for (const name of path.split('/').filter(Boolean)) {
      node = node?.kind === 'directory' ? node.children.get(name) : undefined;
    }
    return node;
  }

  private file(path: string): MemoryFile {
    const node = this.find(path);
    if (node?.kind !== 'file') throw pathError(node ? 'not-a-file' : 'not-found', path);
    return node;
  }

  private directory(path: string): MemoryDirectory {
    const node = this.find(path);
    if (node?.kind !== 'directory') throw pathError('not-found', path);
    return node;
  }
}
