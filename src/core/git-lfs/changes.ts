/** Takes and releases locks, and keeps git-lfs's cache and the files' modes in step. */
import { lstat } from 'node:fs/promises';
import { Batch, type Errand } from '../file-locks/batch';
import type { FileLock, FileResult } from '../file-locks/file-lock';
import type { BatchOptions } from '../file-locks/provider';
import { LockkeeperError, messageOf } from '../support/errors';
import type { Logger } from '../support/prompter';
import { printable } from '../support/safe-text';
import { mapBounded } from '../support/work-queue';
import type { LockClient } from './client';
import { fileIn, outsideTree, pathIn, plainFileIn } from '../file-locks/server-paths';
import { throughGitLfs } from './relay';
import type { WorkTree } from './work-tree';

export class Changes {
  constructor(
    private readonly tree: WorkTree,
    private readonly client: LockClient,
    private readonly logger: Logger,
  ) {}

  async lock(paths: readonly string[], options: BatchOptions): Promise<FileResult[]> {
    const batch = new Batch(this.client, options);
    await batch.addLocks(paths, (path) => this.checkLockable(path));
    const told = await this.drive('lock', batch.errands);
    const results = await batch.finish();
    const held = results.flatMap((result) =>
      result.outcome === 'locked' || result.outcome === 'already-mine' ? [{ ...result.lock, path: result.path }] : [],
    );
    await this.drive('lock', held.filter(({ path }) => !told.has(path)).map(done));
    for (const { path } of held) await this.locally(this.tree.changeMode(path, (mode) => mode | 0o200));
    return results;
  }

  async release(locks: readonly FileLock[], force: boolean, options: BatchOptions): Promise<FileResult[]> {
    const batch = new Batch(this.client, options);
    const before = await batch.addReleases(locks, force);
    const told = await this.drive('unlock', force ? [] : batch.errands);
    const results = await batch.finish();
    const lost = locks.filter((lock, index) => ((before.find(lock) ?? lock).mine ?? !force) && isLost(results[index]));
    await this.drive('unlock', lost.filter(({ path }) => !told.has(path)).map(done));
    await this.locally(this.tree.makeReadOnly(lost.map(({ path }) => path)));
    return results;
  }

  private async checkLockable(path: string): Promise<undefined> {
    const { root } = this.tree;
    const file = fileIn(root, path);
    if (file === undefined) throw outsideTree(root, path);
    await pathIn(root, file);
    if ((await lstat(file).catch(() => undefined))?.isDirectory())
      throw new LockkeeperError('not-a-file', `${printable(path)} is a folder. Name the files in it.`);
  }

  /** Gives the paths whose success git-lfs has heard of. */
  private async drive(command: 'lock' | 'unlock', errands: readonly Errand[]): Promise<Set<string>> {
    const { root } = this.tree;
    const told = new Set<string>();
    const watched = await mapBounded(errands, 8, async (errand): Promise<Errand[]> => {
      const { path } = errand;
      const file = fileIn(root, path);
      if (file === undefined) return [];
      // git-lfs would make writable whatever a link leads to.
      if (command === 'lock' && !(await plainFileIn(root, path)) && (await lstat(file).catch(() => undefined)))
        return [];
      return [{ ...errand, run: () => errand.run().then((lock) => (lock && told.add(path), lock)) }];
    });
    await this.locally(throughGitLfs(this.tree.repository, command, watched.flat()));
    return told;
  }

  /** What the server has done stands, whatever goes wrong here. */
  private locally(work: Promise<void>): Promise<void> {
    return work.catch((error: unknown) =>
      this.logger.warn(`A file's mode or git-lfs's cache may be out of date: ${printable(messageOf(error))}`),
    );
  }
}

/** For what the server has done already, so that git-lfs only takes note. */
function done(lock: FileLock): Errand {
  return { path: lock.path, id: lock.id, run: () => Promise.resolve(lock) };
}

function isLost(result: FileResult | undefined): boolean {
  return result?.outcome === 'changed'
    ? !result.lock.mine
    : result?.outcome === 'unlocked' || result?.outcome === 'gone';
}
