/** `pack-names`: which packs make up a repository, each with the sizes of its indices. */
import { hasCode, ifPresent, LockkeeperError, tolerating } from '../../support/errors';
import { together } from '../../support/work-queue';
import type { Transport } from '../../transport/transport';
import { formatNameIndex, parseIndex } from '../indices';
import type { LockDirectory } from '../lock-directory';
import { PACK_NAME, PACK_NAMES, type PackFormat } from './layout';

export type PackNames = ReadonlyMap<string, readonly number[]>;

/** In one request. A missing or malformed file fails with `damaged`. */
export async function readPackNames(directory: Transport, format: PackFormat): Promise<PackNames> {
  const bytes = await ifPresent(directory.get(PACK_NAMES));
  if (!bytes?.length) throw new LockkeeperError('damaged', `${PACK_NAMES} is ${bytes ? 'empty' : 'missing'}.`);
  const { format: found, entries } = parseIndex(bytes, PACK_NAMES);
  if (found !== format.index) throw new LockkeeperError('damaged', `${PACK_NAMES} is of another repository format.`);
  const sizes = new RegExp(`^\\d{1,15}( \\d{1,15}){${format.suffixes.length - 1}}$`);
  return new Map(
    entries.map(({ key: [name = ''], value }) => {
      if (!PACK_NAME.test(name) || !sizes.test(value))
        throw new LockkeeperError('damaged', `${PACK_NAMES} has a malformed entry.`);
      return [name, value.split(' ').map(Number)];
    }),
  );
}

/** The three-way merge: what is on disk now, with our removals and additions since `base`. */
export function mergePackNames(base: PackNames, ours: PackNames, disk: PackNames): Map<string, readonly number[]> {
  const same = (one: PackNames, other: PackNames, name: string): boolean =>
    one.get(name)?.join() === other.get(name)?.join();
  const kept = [...disk].filter(([name]) => same(base, ours, name) || !same(base, disk, name));
  return new Map([...kept, ...[...ours].filter(([name]) => !same(base, ours, name))]);
}

export class PackCollection {
  private current: Map<string, readonly number[]>;

  private constructor(
    private readonly directory: Transport,
    private readonly format: PackFormat,
    private atLoad: PackNames,
    /** It starts afresh, in place of a file that cannot be read. */
    private replacesDamage = false,
  ) {
    this.current = new Map(atLoad);
  }

  /** @param directory `.bzr/repository` */
  static async load(directory: Transport, format: PackFormat): Promise<PackCollection> {
    return new PackCollection(directory, format, await readPackNames(directory, format));
  }

  /** With these names, in place of those that are listed, or of a list that cannot be read. */
  static async replacing(directory: Transport, format: PackFormat, names: PackNames): Promise<PackCollection> {
    const listed = await tolerating(readPackNames(directory, format), 'damaged');
    const collection = new PackCollection(directory, format, listed ?? new Map(), !listed);
    collection.current = new Map(names);
    return collection;
  }

  get names(): PackNames {
    return this.current;
  }

  add(name: string, sizes: readonly number[]): void {
    this.current.set(name, sizes);
  }

  remove(name: string): void {
    this.current.delete(name);
  }

  /** Takes in what others have saved, and keeps our unsaved changes. Gives whether anything changed. */
  async reload(): Promise<boolean> {
    const disk = await readPackNames(this.directory, this.format).catch((error: unknown) => {
      if (this.replacesDamage && hasCode(error, 'damaged')) return new Map<string, number[]>();
      throw error;
    });
    const before = fingerprintOfNames(this.current);
    this.current = mergePackNames(this.atLoad, this.current, disk);
    this.atLoad = disk;
    return fingerprintOfNames(this.current) !== before;
  }

  /** Merges and writes under the repository's lock, which it takes unless the caller has. */
  async save(lock: LockDirectory): Promise<void> {
    const isBorrowed = lock.isHeld;
    if (!isBorrowed) await lock.wait({ pollMs: 100 });
    try {
      const [mode] = await together([fileModeIn(this.directory), this.reload()]);
      const entries = [...this.current].map(([key, sizes]) => ({ key, value: sizes.join(' ') }));
      await this.directory.put(PACK_NAMES, formatNameIndex(this.format.index, entries), mode, () => lock.confirm());
      await this.directory.flush('');
      this.atLoad = new Map(this.current);
      this.replacesDamage = false;
    } finally {
      if (!isBorrowed) await lock.unlock();
    }
  }
}

export function fingerprintOfNames(names: PackNames): string {
  return [...names]
    .map(([name, sizes]) => `${name} ${sizes.join(' ')}`)
    .sort()
    .join('\n');
}

/** Everyone who can use the directory must be able to use a file that we put in it. */
export async function fileModeIn(directory: Transport): Promise<number | undefined> {
  const { kind, mode } = await directory.stat('');
  return kind === 'directory' && mode ? (mode & 0o666) | 0o600 : undefined;
}
