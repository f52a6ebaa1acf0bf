/** Gives a mirror the records that it lacks, through a write group, however either side has packed its own. */
import { hasCode } from '../../../support/errors';
import { plural } from '../../../support/format';
import type { Transport } from '../../../transport/transport';
import { CONTROL, readLine } from '../../control-directory';
import type { LockDirectory } from '../../lock-directory';
import { fileModeIn } from '../../packs/collection';
import { OBSOLETE, UPLOAD } from '../../packs/layout';
import { Checksums, type RevisionGraph } from '../../packs/pack-files';
import { PackRepository } from '../../packs/repository';
import { graphOf, isInOrder, takeStock, type StoredPack } from '../../packs/stock';
import { WriteGroup } from '../../packs/write-group';
import { NO_REVISION, readBranchStates, readPacks } from './contents';
import { verifiesAt, type Context } from './context';
import type { Copier } from './copier';
import { cannotUpdate } from './mirror-update';

const SHARED = 'shared-storage';
const DAMAGED_SOURCE = 'The source has damaged packs, and the mirror may have the only sound copy of them.';

export class MirrorHistory {
  private constructor(
    private readonly context: Context,
    private readonly mirror: Transport,
    private readonly files: Transport,
    private readonly listed: readonly StoredPack[],
  ) {}

  static async read(context: Context, mirror: Transport): Promise<MirrorHistory> {
    const files = mirror.clone(`${CONTROL}/repository`);
    const old = await readPacks(files);
    if (!old)
      throw cannotUpdate(mirror, 'The mirror is damaged, or in a format without packs, so it cannot be updated.');
    const { packs } = await takeStock(files, old.format, old.names, {
      checksums: verifiesAt(context, mirror) ? new Checksums() : undefined,
      onProgress: context.options.onProgress,
    });
    return new MirrorHistory(
      context,
      mirror,
      files,
      packs.filter(({ listed }) => listed),
    );
  }

  /** @param files The source's `.bzr/repository` */
  async openSource(files: Transport): Promise<PackRepository> {
    const [packs, was, is] = await Promise.all([
      readPacks(files),
      readLine(this.files, 'format'),
      readLine(files, 'format'),
    ]);
    if (!packs) throw cannotUpdate(this.mirror, "The source's list of packs is damaged.");
    if (was !== is) throw cannotUpdate(this.mirror, 'The source and the mirror have different formats.');
    return PackRepository.listing(files, packs.names);
  }

  /**
   * Fails unless the source has all of the mirror's history, and gives the source's.
   * @param paths Of the mirror's branches.
   */
  async compare(source: PackRepository, paths: readonly string[]): Promise<RevisionGraph> {
    const { mirror, listed } = this;
    const revisions = await this.fromSource(source.all('revision'));
    const history = new Map([...revisions].map(([key, { parents }]) => [key, parents]));
    const own = [...graphOf(listed).keys()].filter((revision) => !history.has(revision));
    if (own.length > 0)
      throw cannotUpdate(
        mirror,
        `The mirror has ${plural(own.length, 'revision')} that the source lacks, such as ${own[0]}.`,
      );
    // Nobody knows what such a pack held, but a commit of the mirror's own would have left a tip.
    if (listed.some(({ name, revisions }) => !revisions && !source.packs.has(name)))
      for (const path of paths)
        for (const { tip } of await readBranchStates(mirror.clone(path).clone(CONTROL)))
          if (tip && tip.revision !== NO_REVISION && !history.has(tip.revision))
            throw cannotUpdate(mirror, 'The mirror is damaged, in a pack that the source does not have.');
    return history;
  }

  /** Damaged packs give way to what the source has. Gives what the person should know. */
  async update(source: PackRepository, isShared: boolean, lock: LockDirectory, copier: Copier): Promise<string[]> {
    const { files, listed } = this;
    const { mode } = await files.stat('');
    for (const folder of ['lock', 'packs', 'indices', UPLOAD, OBSOLETE]) await files.ensureDirectory(folder, mode);
    if (isShared && !(await files.has(SHARED))) await files.put(SHARED, Buffer.alloc(0), await fileModeIn(files));

    const whole = new Set(listed.filter(isInOrder).map(({ name }) => name));
    const replaces = listed.map(({ name }) => name).filter((name) => !whole.has(name));
    const { onProgress } = this.context.options;
    const group = WriteGroup.start(await PackRepository.open(files), { lock, replaces, onProgress });
    try {
      // Check has judged the source, and a stacked one is not complete by itself.
      await this.fromSource(
        group.copyAll(
          source.only((name) => !whole.has(name)),
          { moves: true },
        ),
      );
      const { pack } = await group.commit();
      if (pack) copier.count(1 + source.format.suffixes.length, pack.bytes);
    } finally {
      await group.abort();
    }
    if (replaces.length === 0) return [];
    return [`The mirror had ${plural(replaces.length, 'missing or damaged pack')}, and has that history again.`];
  }

  private fromSource<T>(reading: Promise<T>): Promise<T> {
    return reading.catch((error: unknown) => {
      throw hasCode(error, 'damaged') ? cannotUpdate(this.mirror, DAMAGED_SOURCE) : error;
    });
  }
}
