/**
 * Makes a finished pack part of the repository, in Breezy's steps. Until `pack-names` changes, the old packs are the
 * repository. Those that it replaces move to `obsolete_packs/` only once the new pack and the new list are on the disk.
 */
import { throwIfCancelled } from '../../support/cancellation';
import { hasCode, ifPresent, LockkeeperError, messageOf } from '../../support/errors';
import { mapBounded, together } from '../../support/work-queue';
import { outwaiting } from '../../transport/outwait';
import type { Transport } from '../../transport/transport';
import type { LockDirectory } from '../lock-directory';
import { failureOf } from '../lock-removal';
import { holdOf, releaseAfter } from '../lock-set';
import { PackCollection, readPackNames, type PackNames } from './collection';
import { OBSOLETE, obsoleteFile, packFile, type PackFormat } from './layout';
import { deleteLitter, twice } from './litter';
import type { FinishedPack } from './new-pack';

const AT_ONCE = 16;

/** Another process has repacked a pack that was to be replaced. Nothing has changed. */
export class Superseded extends LockkeeperError {
  constructor() {
    super('in-use', 'Another process has repacked the repository meanwhile, so nothing was written. Try again.');
  }
}

export interface PublishOptions {
  /** Whether replaced packs move to `obsolete_packs`. The default is true. */
  readonly retires?: boolean;
  /** The packs to list beside the new one, in place of whatever is listed. The caller must hold the lock. */
  readonly relists?: PackNames;
  /** Called as soon as readers see the new pack, which is before the lock is released and before an autopack. */
  readonly onListed?: () => void;
}

export interface Published {
  readonly names: PackNames;
  /** Why some old packs are still in `packs/`, where they do no harm. */
  readonly notRetired?: string;
}

export class Publication {
  private readonly steady: Transport;
  /** What to delete if the new pack is not listed. */
  private litter: string[] = [];
  private listed: PackNames | undefined;

  /**
   * @param files `.bzr/repository`
   * @param lock The repository's. It is taken for a moment, unless the caller has it.
   */
  constructor(
    private readonly files: Transport,
    private readonly format: PackFormat,
    private readonly lock: LockDirectory,
    private readonly onProgress?: (stage: string) => void,
  ) {
    this.steady = files.uncancellable();
  }

  /** @param finishing The lock is taken while this ends, so it must end soon. */
  async publish(
    finishing: Promise<FinishedPack | undefined>,
    replaced: readonly string[],
    { retires = true, relists, onListed }: PublishOptions,
  ): Promise<Published> {
    const isBorrowed = this.lock.isHeld;
    if (!isBorrowed) this.onProgress?.("Taking the repository's lock");
    const listing = together([finishing, isBorrowed || this.lock.wait({ pollMs: 100 })]).then(async ([pack]) => {
      throwIfCancelled(this.files.call.signal);
      await this.list(pack, replaced, relists);
      onListed?.();
    });
    const account = replaced.length > 0 ? 'The packs were combined.' : 'The new records were saved.';
    const failure = await failureOf(releaseAfter(holdOf(isBorrowed ? [] : [this.lock]), listing, () => account));
    const isRetiring = this.listed && retires && replaced.length > 0;
    const notRetired = isRetiring ? (await failureOf(this.retire(replaced)))?.message : undefined;
    await deleteLitter(this.steady, this.litter);
    if (failure || !this.listed) throw failure ?? new Superseded();
    return { names: this.listed, notRetired };
  }

  /** Under the lock, so that Repair and Clean Up never meet a pack that is half in place. */
  private async list(pack: FinishedPack | undefined, replaced: readonly string[], relists?: PackNames): Promise<void> {
    // A pack that replaces none goes into place whatever the list says.
    const placing = pack && replaced.length === 0 ? this.place(pack) : undefined;
    const loading = relists
      ? PackCollection.replacing(this.steady, this.format, relists)
      : PackCollection.load(this.steady, this.format);
    const [collection] = await together([loading, placing]);
    // Listed beside another's result, ours would store all of it twice, and Breezy could not repack the two.
    if (!replaced.every((name) => collection.names.has(name))) throw new Superseded();
    for (const name of replaced) collection.remove(name);
    if (pack) {
      await (placing ?? this.place(pack));
      collection.add(pack.name, pack.indexSizes);
    }

    // From here on the list may name the new pack, whatever the replies say.
    const placed = this.litter.splice(0);
    const failure = await failureOf(collection.save(this.lock));
    // Saving reads the list first, so a second try settles a lost reply.
    const again = failure && (await failureOf(collection.save(this.lock)));
    if (!again) this.listed = collection.names;
    if (!failure || !again) return;
    const listed = await readPackNames(this.steady, this.format).catch(() => undefined);
    const mayYetArrive = [failure, again].some((each) => hasCode(each, 'timeout', 'connection-lost'));
    if (listed && (pack ? !listed.has(pack.name) : replaced.every((name) => listed.has(name))) && !mayYetArrive) {
      this.litter = placed;
      throw failure;
    }
    throw new LockkeeperError(
      'outcome-unknown',
      `${messageOf(failure)} The new list of packs may not have been saved, so both the old packs and the new one were left in place. Nothing is lost. Check the repository.`,
    );
  }

  /** The pack comes last, since a reader that finds it expects its indices. */
  private async place({ name, pathOf }: FinishedPack): Promise<void> {
    const { steady } = this;
    for (const suffixes of [this.format.suffixes, ['pack']])
      await mapBounded(suffixes, AT_ONCE, (suffix) => {
        this.litter.unshift(packFile(name, suffix));
        return outwaiting(steady.capabilities, () => steady.renameAway(pathOf(suffix), packFile(name, suffix)));
      });
    await mapBounded(['packs', 'indices'], AT_ONCE, (folder) => steady.flush(folder));
  }

  private async retire(names: readonly string[]): Promise<void> {
    const { steady } = this;
    this.onProgress?.('Moving the old packs to obsolete_packs');
    // If our lock was broken, another writer may have listed them again.
    const listed = await twice(() => readPackNames(steady, this.format));
    await twice(async () => steady.has(OBSOLETE).then((isThere) => (isThere ? undefined : this.makeObsoleteFolder())));
    const failures = await mapBounded(
      names.filter((name) => !listed.has(name)),
      AT_ONCE,
      (name) => failureOf(this.retirePack(name)),
    );
    const failure = failures.find((each) => each !== undefined);
    if (failure) throw failure;
  }

  private async makeObsoleteFolder(): Promise<void> {
    await this.steady.ensureDirectory(OBSOLETE, (await this.steady.stat('packs')).mode);
  }

  private async retirePack(name: string): Promise<void> {
    for (const suffix of ['pack', ...this.format.suffixes.toReversed()]) {
      const [from, to] = [packFile(name, suffix), obsoleteFile(name, suffix)];
      if (!(await failureOf(this.steady.rename(from, to)))) continue;
      // It has moved if the reply was lost, or if another process was quicker.
      if (!(await this.steady.has(from))) continue;
      // An older copy gives way to the one that has just been verified.
      await ifPresent(this.steady.delete(to));
      await ifPresent(this.steady.renamePatiently(from, to));
    }
  }
}
