/**
 * The one way in which records enter a repository. They gather in a new pack that no reader sees, until a commit lists
 * it. An abort or a kill leaves the repository as it was.
 */
import { StillHeldError } from '../../locks/still-held';
import { LockkeeperError } from '../../support/errors';
import { displayUrl } from '../../support/location';
import { pathError } from '../../support/path-errors';
import { together } from '../../support/work-queue';
import type { LockDirectory } from '../lock-directory';
import { failureOf } from '../lock-removal';
import { requireComplete } from '../records/completeness';
import { SORTS, type Key, type Sort } from '../records/keys';
import type { Pack } from '../records/pack';
import { Records } from '../records/records';
import { Intake, type CopyOptions } from './intake';
import { NewPack } from './new-pack';
import type { NewRecord } from './new-record';
import { deleteLitter } from './litter';
import { Publication, Superseded, type PublishOptions } from './publication';
import { autopack, repack, type Repacked, type RepackOptions, type Rewrite } from './repack';
import type { PackRepository } from './repository';
import { openSuspended, suspendedFiles, suspendPack } from './suspension';

export interface WriteGroupOptions {
  /** The repository's. A commit takes it for a moment, unless the caller holds it. */
  readonly lock: LockDirectory;
  /** Listed packs that the commit takes off the list. Their keys count as absent, and what is not copied is gone. */
  readonly replaces?: readonly string[];
  readonly onProgress?: (stage: string) => void;
}

export type { CopyOptions } from './intake';

export interface CommitOptions extends PublishOptions {
  /** The default is true, unless the group replaces packs. */
  readonly autopack?: boolean;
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
  private readonly intake: Intake;
  /** What the repository has without this group. */
  private readonly staying: Records;
  /** Of the suspended group that this one goes on with. */
  private inherited: string[] = [];
  /** The packs that every record was compared with. */
  private readonly compared: ReadonlySet<string>;
  private state: 'open' | 'failed' | 'ended' = 'open';
  private turn: Promise<unknown> = Promise.resolve();

  private constructor(
    readonly repository: PackRepository,
    private readonly options: WriteGroupOptions,
  ) {
    const replaced = new Set(options.replaces);
    this.pack = new NewPack(repository.files, repository.format, options.onProgress);
    this.compared = new Set(repository.packs.keys());
    this.staying = repository.only((name) => !replaced.has(name));
    this.intake = new Intake(repository, this.staying, this.pack, options.onProgress);
  }

  /** It takes no lock, and writes nothing yet. */
  static start(repository: PackRepository, options: WriteGroupOptions): WriteGroup {
    if (repository.files.readOnly) throw pathError('read-only', displayUrl(repository.files.url));
    return new WriteGroup(repository, options);
  }

  /** The token stays good until this group is committed, aborted or suspended. */
  static async resume(repository: PackRepository, token: string, options: WriteGroupOptions): Promise<WriteGroup> {
    const [suspended] = await Promise.all([openSuspended(repository, token), repository.reload()]);
    const group = await WriteGroup.filledFrom(suspended, repository, options);
    group.inherited = suspendedFiles(repository, token).reverse();
    return group;
  }

  /**
   * Replaces the packs by one. Gives `undefined`, with nothing changed, if one pack would get no smaller.
   * @param recompresses Whether well-filled groups are compressed again too.
   */
  static repack(
    repository: PackRepository,
    options: WriteGroupOptions & RepackOptions,
    recompresses: boolean,
  ): Promise<Repacked | undefined> {
    const rewrite: Rewrite = async (source, label, isWorthIt) => {
      const group = await WriteGroup.filledFrom(source, repository, options, { moves: true, recompresses });
      try {
        await group.intake.flush();
        return isWorthIt(group.pack.size) ? await group.end(() => group.publish({}, label)) : undefined;
      } finally {
        await group.abort();
      }
    };
    return repack(repository, options, recompresses, rewrite);
  }

  private static async filledFrom(
    source: Records,
    repository: PackRepository,
    options: WriteGroupOptions,
    how?: CopyOptions,
  ): Promise<WriteGroup> {
    const group = WriteGroup.start(repository, options);
    try {
      await group.copyAll(source, how);
      return group;
    } catch (error) {
      await group.abort();
      throw error;
    }
  }

  /** Gives false, and adds nothing, if the repository or this group has the key. */
  add(sort: Sort, record: NewRecord): Promise<boolean> {
    return this.inTurn(() => this.intake.add(sort, record));
  }

  /** Copies those of the keys that the repository itself lacks, and nothing else. Gives how many. */
  copy(source: Records, sort: Sort, keys: Iterable<Key>, options: CopyOptions = {}): Promise<number> {
    const wanted = [...keys];
    return this.inTurn(() => this.intake.copy(source, sort, wanted, options));
  }

  /** Every record of the source that the repository itself lacks. */
  copyAll(source: Records, options: CopyOptions = {}): Promise<void> {
    return this.inTurn(async () => {
      for (const sort of SORTS) await this.intake.copyAll(source, sort, options);
    });
  }

  /** Fails with `damaged` if a new revision lacks its inventory or a text. It ends the group, even if it fails. */
  async commit(options: CommitOptions = {}): Promise<Committed> {
    const committed = await this.end(() => this.publish(options));
    if (!committed.pack || !(options.autopack ?? !this.options.replaces?.length)) return committed;
    let autopacked: number | undefined;
    const combine = (replaces: string[]): Promise<Repacked | undefined> =>
      WriteGroup.repack(this.repository, { ...this.options, replaces }, false);
    const failure = await failureOf(autopack(this.repository, combine).then((count) => void (autopacked = count)));
    // Whoever holds the repository's lock by mistake must hear of it.
    if (failure instanceof StillHeldError) throw failure;
    return { ...committed, autopacked, notAutopacked: failure?.message };
  }

  /** Ends the group, and keeps its records in `upload/`. Gives the token to resume with. */
  suspend(): Promise<string> {
    return this.end(async () => {
      await this.intake.flush();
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

  private async publish(options: CommitOptions, label?: string): Promise<Committed> {
    const { repository } = this;
    const { lock, replaces = [], onProgress } = this.options;
    await this.intake.flush();
    const isEmpty = SORTS.every((sort) => this.pack.indices[sort].keyCount === 0);
    const onlyAdds = replaces.length === 0 && !options.relists;
    if (isEmpty && onlyAdds) return {};
    const isQuick = this.pack.isSmall && repository.files.capabilities.pipelined;
    let overtaken: Pack | undefined;
    const finishing = isEmpty
      ? Promise.resolve(undefined)
      : this.pack.finish(label, async (pack) => {
          const [isOvertaken] = await together([onlyAdds && this.isOvertaken(), this.check(pack)]);
          if (!isOvertaken) return;
          overtaken = pack;
          throw new Superseded();
        });
    try {
      // Others wait for the lock, so it is taken early only where that saves round trips and costs them few.
      if (!isQuick) await finishing;
      const publication = new Publication(repository.files, repository.format, lock, onProgress);
      const { names, notRetired } = await publication.publish(finishing, replaces, options);
      const pack = await finishing;
      this.pack.forget();
      repository.adopt(names);
      const bytes = pack?.indexSizes.reduce((sum, size) => sum + size, pack.size) ?? 0;
      return { pack: pack && { name: pack.name, bytes }, notRetired };
    } catch (error) {
      if (!overtaken || !(error instanceof Superseded)) throw error;
      const packs = [overtaken];
      const source = new Records(repository.format, { packs: () => packs }, repository.files.call.signal);
      const again = await WriteGroup.filledFrom(source, repository, this.options, { moves: true });
      return again.commit({ ...options, autopack: false });
    }
  }

  /** Whether another writer has added some of our records meanwhile. */
  private async isOvertaken(): Promise<boolean> {
    await this.repository.reload();
    const newer = this.repository.only((name) => !this.compared.has(name));
    if (newer.list.packs().length === 0) return false;
    for (const sort of SORTS) {
      const { recent, older } = this.pack.indices[sort];
      if (older.length > 0 || (await newer.find(sort, recent.keys())).size > 0) return true;
    }
    return false;
  }

  private async check(pack: Pack): Promise<void> {
    if (this.intake.revisions.size === 0) return;
    this.options.onProgress?.('Checking the new revisions');
    const { format, fallbacks, files, list } = this.repository;
    const older = [this.staying, ...fallbacks];
    const packs = (): Pack[] => [pack, ...older.flatMap((each) => each.list.packs())];
    await requireComplete(new Records(format, { ...list, packs }, files.call.signal), this.intake.revisions);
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
