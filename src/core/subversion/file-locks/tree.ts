import { failed, type FileLock, type FileResult } from '../../file-locks/file-lock';
import type { BatchOptions, FileLockTree, ListOptions, LockOptions, LockServer } from '../../file-locks/provider';
import type { Programs } from '../../machine/programs';
import type { Call } from '../../support/cancellation';
import { hasCode } from '../../support/errors';
import { withoutUrlPasswords } from '../../support/safe-text';
import { Changes } from './changes';
import { LocalFiles } from './local';
import { readLocks } from './reading';
import { Server } from './server';

export class SubversionTree extends LocalFiles implements FileLockTree {
  readonly system = 'subversion';
  readonly takesComments = true;
  // Until svn says otherwise. Where it is missing or fails, a list is wanted, so that its error is seen.
  usesLocks = true;
  servers: readonly LockServer[] = [{ url: this.root, needsConsent: false }];

  constructor(
    root: string,
    programs: Programs,
    private readonly timeoutMs: () => number,
  ) {
    super(root, programs);
  }

  async open(call: Call): Promise<this> {
    try {
      this.servers = [{ url: withoutUrlPasswords(await this.rootUrl(call)), needsConsent: false }];
      this.usesLocks = await this.marksFiles(call);
    } catch (error) {
      if (hasCode(error, 'cancelled', 'consent-required')) throw error;
    }
    return this;
  }

  async list(options: ListOptions): Promise<FileLock[]> {
    const also = (options.also ?? []).filter((path) => this.fileOf(path) !== undefined);
    // The server is asked for anew each time, since a working copy may be relocated unseen.
    const { locks, lost } = await readLocks(await Server.of(this, this.timeoutMs(), options), also, options);
    options.onLost?.(lost);
    return [...locks.values()];
  }

  lock(paths: readonly string[], options: LockOptions): Promise<FileResult[]> {
    return this.change(paths, options, (changes) => changes.lock(paths, options.comment));
  }

  unlock(locks: readonly FileLock[], options: BatchOptions): Promise<FileResult[]> {
    return this.change(locks.map(pathOf), options, (changes) => changes.release(locks, false));
  }

  break(locks: readonly FileLock[], options: BatchOptions): Promise<FileResult[]> {
    return this.change(locks.map(pathOf), options, (changes) => changes.release(locks, true));
  }

  /** A failure is the result of each file that has none yet. */
  private async change(
    paths: readonly string[],
    options: BatchOptions,
    work: (changes: Changes) => Promise<void>,
  ): Promise<FileResult[]> {
    const results = new Map<string, FileResult>();
    const report = (result: FileResult): void => {
      if (results.has(result.path)) return;
      results.set(result.path, result);
      options.onResult?.(result);
    };
    try {
      if (paths.length > 0) await work(new Changes(await Server.of(this, this.timeoutMs(), options), options, report));
    } catch (error) {
      for (const path of paths) report(failed(path, error));
    }
    return paths.flatMap((path) => results.get(path) ?? []);
  }
}

const pathOf = ({ path }: FileLock): string => path;
