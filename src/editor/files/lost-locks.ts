/** Finds the person's own locks that have gone from the server, though they did not release them here. */
import { stat } from 'node:fs/promises';
import type { FileLock, TreeLocks, WatchedRepository } from '../../core/doors/file-locks';
import type { FilesModel } from './model';

export class LostLocks {
  private readonly before = new WeakMap<WatchedRepository, TreeLocks | undefined>();

  constructor(private readonly model: FilesModel) {}

  /** Those that went since the last call. Call it at each change, since it compares at once. */
  async take(repository: WatchedRepository): Promise<FileLock[]> {
    const { heard, tree } = repository;
    const earlier = this.before.get(repository);
    this.before.set(repository, heard?.listed);
    if (!heard) return [];
    // The tree's own record is the better witness: a commit or another program may release a lock by right.
    const known = new Set(earlier?.lost?.map(({ id }) => id));
    if (heard.listed.lost) return heard.listed.lost.filter(({ id }) => !known.has(id));
    const letGo = this.model.letGo.get(repository);
    const gone = (earlier?.own ?? []).filter(({ path, id }) => {
      const now = heard.listed.lockOn(path);
      return now?.id !== id && !now?.mine && !letGo?.delete(id);
    });
    if (gone.length === 0 || !heard.followsCommand) return gone;
    // That command may have been the person's own unlock, which leaves a lockable file read-only.
    const lockable = await tree.lockable(
      gone.map(({ path }) => path),
      {},
    );
    const wasTaken = await Promise.all(
      gone.map(async ({ path }) => lockable.has(path) && (await isWritable(tree.fileOf(path)))),
    );
    return gone.filter((_, index) => wasTaken[index]);
  }
}

/** By its mode, since root may write to anything. */
async function isWritable(file: string | undefined): Promise<boolean> {
  const found = file === undefined ? undefined : await stat(file).catch(() => undefined);
  return ((found?.mode ?? 0) & 0o200) !== 0;
}
