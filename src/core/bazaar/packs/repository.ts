/** A pack repository on any transport. It follows `pack-names` when another process repacks. */
import { LockkeeperError } from '../../support/errors';
import { displayUrl } from '../../support/location';
import { printable } from '../../support/safe-text';
import type { Transport } from '../../transport/transport';
import { readLine } from '../control-directory';
import { requireKnownFormat } from '../formats';
import { formatNameIndex, PageCache } from '../indices';
import { openPack, type Pack } from '../records/pack';
import { Records } from '../records/records';
import { fileModeIn, readPackNames, type PackNames } from './collection';
import { isGrouped, OBSOLETE, PACK_NAMES, packFile, packFormatOf, UPLOAD, type PackFormat } from './layout';

/** The records of its own packs, and then those of the repositories that it is stacked on. */
export class PackRepository extends Records {
  /** Without its fallbacks. */
  readonly own: Records;
  private readonly cache = new PageCache();
  private listed: ReadonlyMap<string, Pack> = new Map();

  private constructor(
    /** `.bzr/repository` */
    readonly files: Transport,
    /** The line in its `format` file. */
    readonly marker: string,
    format: PackFormat,
    readonly fallbacks: readonly PackRepository[],
  ) {
    super(
      format,
      {
        packs: () => [...this.listed.values(), ...fallbacks.flatMap(({ list }) => list.packs())],
        reload: () => this.reload(),
      },
      files.call.signal,
    );
    this.own = this.only(() => true);
  }

  /**
   * @param files `.bzr/repository`
   * @param known Its marker, if that has just been read.
   */
  static async open(
    files: Transport,
    fallbacks: readonly PackRepository[] = [],
    known?: string,
  ): Promise<PackRepository> {
    const marker = known ?? (await readLine(files, 'format')) ?? '';
    const repository = new PackRepository(files, marker, requirePackFormat(files, marker), fallbacks);
    if (fallbacks.some(({ format }) => isGrouped(format) !== isGrouped(repository.format)))
      throw new LockkeeperError(
        'unsupported',
        `${displayUrl(files.url)} is stacked on a repository of another format. Convert both with "brz upgrade".`,
      );
    repository.adopt(await readPackNames(files, repository.format));
    return repository;
  }

  /** As it would be if it listed these packs. Its own list is not read. */
  static async listing(files: Transport, names: PackNames): Promise<PackRepository> {
    const marker = (await readLine(files, 'format')) ?? '';
    const repository = new PackRepository(files, marker, requirePackFormat(files, marker), []);
    repository.adopt(names);
    return repository;
  }

  /**
   * Makes an empty repository in `files`, a folder that must not exist. Its `format` comes last.
   * @param mode Of its folders.
   */
  static async create(files: Transport, marker: string, mode?: number): Promise<PackRepository> {
    const format = requirePackFormat(files, marker);
    await files.mkdir('', mode);
    const folders = ['lock', 'packs', 'indices', UPLOAD, OBSOLETE].map((folder) => files.mkdir(folder, mode));
    const [fileMode] = await Promise.all([fileModeIn(files), ...folders]);
    await files.put(PACK_NAMES, formatNameIndex(format.index, []), fileMode);
    await files.put('format', Buffer.from(`${marker}\n`), fileMode);
    return new PackRepository(files, marker, format, []);
  }

  /** Its own, by name, as last read. */
  get packs(): ReadonlyMap<string, Pack> {
    return this.listed;
  }

  /** Takes in what others have written, to it and to its fallbacks. */
  async reload(): Promise<void> {
    const reloadOwn = async (): Promise<void> => this.adopt(await readPackNames(this.files, this.format));
    await Promise.all([reloadOwn(), ...this.fallbacks.map((fallback) => fallback.reload())]);
  }

  /** The records of some of its own packs. */
  only(isWanted: (name: string) => boolean): Records {
    const packs = (): Pack[] => [...this.listed].flatMap(([name, pack]) => (isWanted(name) ? pack : []));
    return new Records(this.format, { packs, reload: () => this.reload() }, this.files.call.signal);
  }

  /** Takes `names` for what `pack-names` now holds. */
  adopt(names: PackNames): void {
    const weightOf = (sizes: readonly number[]): number => sizes.reduce((sum, size) => sum + size, 0);
    const largestFirst = [...names].sort(([, left], [, right]) => weightOf(right) - weightOf(left));
    this.listed = new Map(
      largestFirst.map(([name, sizes]) => [
        name,
        this.listed.get(name) ??
          openPack(this.files, this.format, (suffix) => packFile(name, suffix), sizes, this.cache),
      ]),
    );
  }
}

function requirePackFormat(files: Transport, marker: string): PackFormat {
  requireKnownFormat('repository', marker, files.url);
  const format = packFormatOf(marker);
  if (format) return format;
  throw new LockkeeperError(
    'unsupported',
    `The format "${printable(marker, 120)}" has no packs. Convert it with "brz upgrade".`,
  );
}
