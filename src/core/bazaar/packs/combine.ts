/**
 * Replaces some packs by one, in Breezy's steps. Until `pack-names` changes, the old packs are the repository. They move
 * to `obsolete_packs/` only once the new pack and the new list are on the disk.
 */
import { hasCode, ifPresent, LockkeeperError, messageOf } from '../../support/errors';
import { mapBounded } from '../../support/work-queue';
import { outwaiting } from '../../transport/outwait';
import type { Transport } from '../../transport/transport';
import type { LockDirectory } from '../lock-directory';
import { failureOf } from '../lock-removal';
import { holdOf, releaseAfter } from '../lock-set';
import { fileModeIn, PackCollection, readPackNames } from './collection';
import { OBSOLETE, obsoleteFile, packFile, type PackFormat } from './layout';
import { NewPack } from './new-pack';
import { findFile } from './pack-files';
import type { SourcePack } from './splice';

const AT_ONCE = 16;

export interface Combined {
  readonly pack: SourcePack;
  /** Why some old packs are still in `packs/`, where they do no harm. */
  readonly notRetired?: string;
}

export class Combination {
  private readonly steady: Transport;
  /** What to delete if the new pack is not listed. */
  private litter: string[] = [];
  private isListed = false;

  /**
   * @param files `.bzr/repository`
   * @param lock The repository's, not yet held.
   */
  constructor(
    private readonly files: Transport,
    private readonly format: PackFormat,
    private readonly lock: LockDirectory,
    private readonly onProgress?: (stage: string) => void,
  ) {
    this.steady = files.uncancellable();
  }

  /** Gives `undefined`, with nothing changed, if another process has repacked one of them meanwhile. */
  async combine(names: readonly string[]): Promise<Combined | undefined> {
    const upload = new NewPack(this.files, this.format, await fileModeIn(this.files), this.onProgress);
    this.litter = this.suffixes.map((suffix) => upload.uploadOf(suffix));
    try {
      const pack = await upload.write(await this.sourcesOf(names));
      this.onProgress?.("Taking the repository's lock");
      await this.lock.wait({ pollMs: 100 });
      const listing = this.list(upload, pack, names);
      const failure = await failureOf(
        releaseAfter(holdOf([this.lock]), listing, () => (this.isListed ? 'The packs were combined.' : '')),
      );
      const notRetired = this.isListed ? (await failureOf(this.retire(names)))?.message : undefined;
      if (failure) throw failure;
      return this.isListed ? { pack, notRetired } : undefined;
    } catch (error) {
      // A file that goes away while it is read has been retired.
      if (!this.isListed && hasCode(error, 'not-found', 'short-read', 'damaged')) {
        const listed = await readPackNames(this.files, this.format);
        if (!names.every((name) => listed.has(name))) return undefined;
      }
      throw error;
    } finally {
      for (const path of this.litter) await failureOf(twice(() => ifPresent(this.steady.delete(path))));
    }
  }

  /** The pack comes last, since a reader that finds it expects its indices. */
  private get suffixes(): string[] {
    return [...this.format.suffixes, 'pack'];
  }

  /** The largest first: of a key that two have, the first one's record is kept, and so a pack that adds nothing goes whole. */
  private async sourcesOf(names: readonly string[]): Promise<SourcePack[]> {
    const listed = await readPackNames(this.files, this.format);
    const sources = await mapBounded(names, AT_ONCE, async (name) => {
      const [file, indexSizes] = [await findFile(this.files, packFile(name, 'pack')), listed.get(name)];
      if (!file || !indexSizes) throw new LockkeeperError('damaged', `${packFile(name, 'pack')} is missing.`);
      return { name, size: file.size, indexSizes };
    });
    return sources.sort((left, right) => right.size - left.size);
  }

  /** Under the lock, so that Repair and Clean Up never meet a pack that is half in place. */
  private async list(upload: NewPack, pack: SourcePack, names: readonly string[]): Promise<void> {
    const collection = await PackCollection.load(this.steady, this.format);
    // Listed beside another's result, ours would store all of it twice, and Breezy could not repack the two.
    if (!names.every((name) => collection.names.has(name))) return;
    for (const suffix of this.suffixes) {
      this.litter.unshift(packFile(pack.name, suffix));
      await outwaiting(this.steady.capabilities, () =>
        this.steady.renameAway(upload.uploadOf(suffix), packFile(pack.name, suffix)),
      );
    }
    for (const folder of ['indices', 'packs']) await this.steady.flush(folder);
    for (const name of names) collection.remove(name);
    collection.add(pack.name, pack.indexSizes);

    // From here on the list may name the new pack, whatever the replies say.
    const placed = this.litter.splice(0);
    const failure = await failureOf(collection.save(this.lock));
    // Saving reads the list first, so a second try settles a lost reply.
    const again = failure && (await failureOf(collection.save(this.lock)));
    this.isListed = !again;
    if (!failure || !again) return;
    const listed = await readPackNames(this.steady, this.format).catch(() => undefined);
    const mayYetArrive = [failure, again].some((each) => hasCode(each, 'timeout', 'connection-lost'));
    if (listed && !listed.has(pack.name) && !mayYetArrive) {
      this.litter = placed;
      throw failure;
    }
    throw new LockkeeperError(
      'outcome-unknown',
      `${messageOf(failure)} The new list of packs may not have been saved, so both the old packs and the new one were left in place. Nothing is lost. Check the repository.`,
    );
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
    for (const suffix of this.suffixes.toReversed()) {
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

/** For steps that tidy up, and can be repeated: one failure should leave no litter. */
function twice<T>(step: () => Promise<T>): Promise<T> {
  return step().catch(step);
}
