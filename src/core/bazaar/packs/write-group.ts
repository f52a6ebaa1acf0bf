/**
 * The one way in which records enter a repository. They gather in a new pack that no reader sees, until a commit lists
 * it. An abort or a kill leaves the repository as it was.
 */
import { StillHeldError } from '../../locks/still-held';
import { LockkeeperError } from '../../support/errors';
import { displayUrl } from '../../support/location';
import { pathError } from '../../support/path-errors';
import type { LockDirectory } from '../lock-directory';
import { failureOf } from '../lock-removal';
import { requireComplete } from '../records/completeness';
import { chooseEntry } from '../records/duplicates';
import { SORTS, type Key, type Sort } from '../records/keys';
import type { Found } from '../records/pack';
import type { ReadOptions } from '../records/reading';
import { Records } from '../records/records';
import { copyFound } from './copying';
import { Encoder } from './encoder';
import { NewPack, type FinishedPack } from './new-pack';
import { accept, type NewRecord } from './new-record';
import { deleteLitter, Publication } from './publication';
import { autopack, repack, type Repacked, type Rewrite } from './repack';
import { PackRepository } from './repository';
import { openSuspended, suspendedFiles, suspendPack } from './suspension';

export interface WriteGroupOptions {
  /** The repository's. A commit takes it for a moment, unless the caller holds it. */
  readonly lock: LockDirectory;
  /** Listed packs that the commit takes off the list. Their keys count as absent, and what is not copied is gone. */
  readonly replaces?: readonly string[];
  readonly onProgress?: (stage: string) => void;
}

export interface CopyOptions extends ReadOptions {
  /** The records are this repository's already, so a revision among them need not be complete. */
  readonly moves?: boolean;
  /** Well-filled groups are compressed again too. */
  readonly recompresses?: boolean;
}

export interface CommitOptions {
  /** The default is true, unless the group replaces packs. */
  readonly autopack?: boolean;
  /** Whether replaced packs move to `obsolete_packs`. The default is true. */
  readonly retires?: boolean;
}

export interface Committed {
  /** Absent if no record was new. Its bytes include its indices. */
  readonly pack?: { readonly name: string; readonly bytes: number };
  /** Why some replaced packs are still in `packs/`, where they do no harm. */
  readonly notRetired?: string;
  /** How many packs were combined afterwards. */
  readonly autopacked?: number;
  /** Why packs that were due were not combined, which does no harm. */
  readonly notAutopacked?: string;
}

/** Calls take turns. After one fails, the group can only be aborted. */
export class WriteGroup {
  private readonly pack: NewPack;
  private readonly encoder: Encoder;
  /** What the repository has without this group. */
  private readonly staying: Records;
  /** The revisions to check, with their parents. */
  private readonly revisions = new Map<Key, readonly Key[]>();
  /** Of the suspended group that this one goes on with. */
  private inherited: string[] = [];
  private state: 'open' | 'failed' | 'ended' = 'open';
  private turn: Promise<unknown> = Promise.resolve();

  private constructor(
    readonly repository: PackRepository,
    private readonly options: WriteGroupOptions,
  ) {
    const replaced = new Set(options.replaces);
    this.pack = new NewPack(repository.files, repository.format, options.onProgress);
    this.encoder = new Encoder(this.pack);
    this.staying = repository.only((name) => !replaced.has(name));
  }

  /** It takes no lock, and writes nothing yet. */
  static start(repository: PackRepository, options: WriteGroupOptions): WriteGroup {
    if (repository.files.readOnly) throw pathError('read-only', displayUrl(repository.files.url));
    return new WriteGroup(repository, options);
  }

  /** The token stays good until this group is committed, aborted or suspended. */
  static async resume(repository: PackRepository, token: string, options: WriteGroupOptions): Promise<WriteGroup> {
    const group = WriteGroup.start(repository, options);
    try {
      const [suspended] = await Promise.all([openSuspended(repository, token), repository.reload()]);
      await group.copyAll(suspended);
    } catch (error) {
      await group.abort();
      throw error;
    }
    group.inherited = suspendedFiles(repository, token).reverse();
    return group;
  }

  /**
   * Replaces the packs by one. Gives `undefined`, with nothing changed, if one pack would get no smaller.
   * @param recompresses Whether well-filled groups are compressed again too.
   */
  static repack(
    repository: PackRepository,
    options: WriteGroupOptions,
    recompresses: boolean,
  ): Promise<Repacked | undefined> {
    const rewrite: Rewrite = async (source, label, isWorthIt) => {
      const group = WriteGroup.start(repository, options);
      try {
        await group.copyAll(source, { moves: true, recompresses });
        await group.encoder.flush();
        return isWorthIt(group.pack.size) ? await group.end(() => group.publish({}, label)) : undefined;
      } finally {
        await group.abort();
      }
    };
    return repack(repository, options, recompresses, rewrite);
  }

  /** Gives false, and adds nothing, if the repository or this group has the key. */
  add(sort: Sort, record: NewRecord): Promise<boolean> {
    return this.inTurn(async () => {
      const { key, parents = [] } = record;
      const bytes = await accept(this.repository.format, sort, record);
      if ((await this.lacking(sort, [key])).length === 0) return false;
      if (Buffer.isBuffer(bytes)) await this.encoder.add(sort, { key, parents: [...parents], bytes });
      else await this.encoder.addLarge(sort, key, [...parents], bytes);
      if (sort === 'revision') this.revisions.set(key, [...parents]);
      return true;
    });
  }

  /** Copies those of the keys that the repository itself lacks, and nothing else. Gives how many. */
  copy(source: Records, sort: Sort, keys: Iterable<Key>, options: CopyOptions = {}): Promise<number> {
    const wanted = [...new Set(keys)];
    return this.copyWith(source, sort, options, async () => {
      const lacking = await this.lacking(sort, wanted);
      return source.require(sort, lacking, options);
    });
  }

  /** Every record of the source that the repository itself lacks. */
  async copyAll(source: Records, options: CopyOptions = {}): Promise<void> {
    for (const sort of SORTS)
      await this.copyWith(source, sort, options, async () => {
        const found = await source.all(sort, options.onUnreadable ? undefined : chooseEntry);
        const lacking = new Set(await this.lacking(sort, [...found.keys()]));
        for (const key of found.keys()) if (!lacking.has(key)) found.delete(key);
        return found;
      });
  }

  /** Fails with `damaged` if a new revision lacks its inventory or a text. It ends the group, even if it fails. */
  async commit(options: CommitOptions = {}): Promise<Committed> {
    const committed = await this.end(() => this.publish(options));
    if (!committed.pack || !(options.autopack ?? !this.options.replaces?.length)) return committed;
    let autopacked: number | undefined;
    const combine = (replaces: string[]): Promise<unknown> =>
      WriteGroup.repack(this.repository, { ...this.options, replaces }, false);
    const failure = await failureOf(autopack(this.repository, combine).then((count) => void (autopacked = count)));
    // Whoever holds the repository's lock by mistake must hear of it.
    if (failure instanceof StillHeldError) throw failure;
    return { ...committed, autopacked, notAutopacked: failure?.message };
  }

  /** Ends the group, and keeps its records in `upload/`. Gives the token to resume with. */
  suspend(): Promise<string> {
    return this.end(async () => {
      await this.encoder.flush();
      return suspendPack(this.repository, await this.pack.finish());
    });
  }

  /** It never fails, and does nothing once the group has ended. */
  async abort(): Promise<void> {
    await this.turn;
    if (this.state === 'ended') return;
    this.state = 'ended';
    await this.pack.discard();
    await deleteLitter(this.repository.files, this.inherited);
  }

  private async lacking(sort: Sort, keys: readonly Key[]): Promise<Key[]> {
    const fresh = keys.filter((key) => !this.pack.entries[sort].has(key));
    const present = await this.staying.find(sort, fresh);
    return fresh.filter((key) => !present.has(key));
  }

  private copyWith(
    source: Records,
    sort: Sort,
    options: CopyOptions,
    find: () => Promise<Map<Key, Found>>,
  ): Promise<number> {
    return this.inTurn(async () => {
      if (source instanceof PackRepository && source.marker !== this.repository.marker)
        throw new LockkeeperError(
          'unsupported',
          `${displayUrl(source.files.url)} and ${displayUrl(this.repository.files.url)} have different formats. Convert the older with "brz upgrade".`,
        );
      const entries = this.pack.entries[sort];
      const before = entries.size;
      await source.retrying(async () => {
        const found = await find();
        await copyFound(this.pack, this.encoder, found, {
          source,
          sort,
          reading: source.reading(sort, options),
          recompresses: !!options.recompresses,
          lacking: (keys) => this.lacking(sort, keys),
          onProgress: this.options.onProgress,
        });
      });
      if (sort === 'revision' && !options.moves)
        for (const [key, { parents }] of [...entries].slice(before)) this.revisions.set(key, parents);
      return entries.size - before;
    });
  }

  private async publish({ retires = true }: CommitOptions, label?: string): Promise<Committed> {
    const { repository } = this;
    const { lock, replaces = [], onProgress } = this.options;
    await this.encoder.flush();
    const pack = SORTS.some((sort) => this.pack.entries[sort].size > 0) ? await this.pack.finish(label) : undefined;
    if (!pack && replaces.length === 0) return {};
    if (pack) await this.check(pack);
    const publication = new Publication(repository.files, repository.format, lock, onProgress);
    const { names, notRetired } = await publication.publish(pack, replaces, retires);
    this.pack.forget();
    repository.adopt(names);
    const bytes = pack?.indexSizes.reduce((sum, size) => sum + size, pack.size) ?? 0;
    return { pack: pack && { name: pack.name, bytes }, notRetired };
  }

  private async check(pack: FinishedPack): Promise<void> {
    if (this.revisions.size === 0) return;
    this.options.onProgress?.('Checking the new revisions');
    const { format, fallbacks, files, list } = this.repository;
    const older = [this.staying, ...fallbacks];
    const packs = () => [pack, ...older.flatMap((each) => each.list.packs())];
    await requireComplete(new Records(format, { ...list, packs }, files.call.signal), this.revisions);
  }

  /** A suspended group outlives a failure to go on with it. */
  private async end<T>(work: () => Promise<T>): Promise<T> {
    return this.inTurn(async () => {
      try {
        const result = await work();
        await deleteLitter(this.repository.files, this.inherited);
        return result;
      } finally {
        this.state = 'ended';
        await this.pack.discard();
      }
    });
  }

  private inTurn<T>(work: () => Promise<T>): Promise<T> {
    const result = this.turn.then(async () => {
      if (this.state !== 'open')
        throw new LockkeeperError('unsupported', `This write group has ${this.state}. Abort it, and start another.`);
      return work();
    });
    this.turn = result.catch(() => {
      if (this.state === 'open') this.state = 'failed';
    });
    return result;
  }
}
