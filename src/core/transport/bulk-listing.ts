/**
 * Where one request can list every file below a directory, this answers `stat` and `list` there from that
 * listing. It is for finding locks, never for breaking them. It cannot see an empty directory.
 */
import type { Call } from '../support/cancellation';
import { hasCode } from '../support/errors';
import { limits } from '../support/limits';
import { pathError } from '../support/path-errors';
import type { Backend, Entry } from './backend';
import type { Transport } from './transport';

/** A file is `null`. */
type Folder = Map<string, Folder | null>;

/** Long enough for all the sites of one poll to share a listing. */
const FRESH_MS = 2000;

export class BulkListing {
  private latest: { files: Promise<Folder>; readonly call: Call; arrived?: number } | undefined;

  constructor(readonly root: Transport) {}

  /** Fails if the server cannot give the listing. */
  async load(call: Call): Promise<Folder> {
    const { latest } = this;
    if (latest && performance.now() - (latest.arrived ?? Infinity) < FRESH_MS) {
      // Another caller's cancellation, or its lack of a person to ask, is not ours.
      return latest.files.catch((error: unknown) =>
        latest.call.signal !== call.signal && (hasCode(error, 'cancelled') || call.interactive)
          ? this.load(call)
          : Promise.reject(error as Error),
      );
    }
    const started: NonNullable<typeof latest> = {
      call,
      files: this.root
        .withCall(call)
        .listFilesBelow()
        .then((files) => toFolder(files, this.root.path)),
    };
    this.latest = started;
    try {
      const files = await started.files;
      started.arrived = performance.now();
      return files;
    } catch (error) {
      if (this.latest === started) this.expire();
      throw error;
    }
  }

  expire(): void {
    this.latest = undefined;
  }

  covers({ url }: Transport): boolean {
    return `${url}/`.startsWith(this.root.url.replace(/\/?$/, '/'));
  }

  view(directory: Transport): Transport {
    return directory.withBackend((backend) => this.over(backend));
  }

  private over(backend: Backend): Backend {
    const prefix = this.root.path.replace(/\/?$/, '/');
    const isCovered = (path: string): boolean => `${path}/`.startsWith(prefix);
    const find = async (path: string, call: Call): Promise<Folder | null | undefined> => {
      let node: Folder | null | undefined = await this.load(call);
      for (const name of path.slice(prefix.length).split('/')) if (name !== '') node = node?.get(name);
      return node;
    };
    const readOnly = (path: string): Promise<never> => Promise.reject(pathError('read-only', path));
    return {
      live: backend,
      get capabilities() {
        return backend.capabilities;
      },
      async stat(path, call) {
        if (!isCovered(path)) return backend.stat(path, call);
        const node = await find(path, call);
        return node === undefined ? undefined : { kind: node ? 'directory' : 'file', size: 0 };
      },
      async list(path, call) {
        if (!isCovered(path)) return backend.list(path, call);
        const node = await find(path, call);
        if (!node) throw pathError('not-found', path);
        return [...node].map(([name, child]): Entry => ({ name, kind: child ? 'directory' : 'file' }));
      },
      get: (path, maxBytes, call) => backend.get(path, maxBytes, call),
      readRanges: (path, ranges, call) => backend.readRanges(path, ranges, call),
      write: readOnly,
      append: readOnly,
      mkdir: readOnly,
      rename: readOnly,
      replace: readOnly,
      delete: readOnly,
      rmdir: readOnly,
    };
  }
}

function toFolder(files: readonly string[], path: string): Folder {
  const top: Folder = new Map();
  let folders = 0;
  for (const file of files) {
    const names = file.split('/', limits.directoryDepth + 10).filter((name) => name !== '' && name !== '.');
    let folder = top;
    for (const name of names.slice(0, -1)) {
      if (!folder.get(name) && ++folders > limits.walkDirectories) throw pathError('too-large', path);
      const child = folder.get(name) ?? new Map<string, Folder | null>();
      folder.set(name, child);
      folder = child;
    }
    const last = names.at(-1);
    if (last !== undefined && !folder.has(last)) folder.set(last, null);
  }
  return top;
}
